import os
import shutil
import socket

import pytest
from hypothesis import HealthCheck, settings

import fpupload
from support import SIXTY_DAYS, doppler_table, shared

# Inherited by the parallel workers, which are quicker without a pool of threads each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_network(monkeypatch, request):
    """Every test doubles as a check that nothing reaches for the network.

    Those marked `loopback` may connect to the servers that they start on 127.0.0.1.
    """
    allowed = request.node.get_closest_marker("loopback")

    def guarded(call, host_of):
        def guard(*arguments, **options):
            if not (allowed and host_of(arguments) == "127.0.0.1"):
                pytest.fail(f"the network was touched: {arguments}")
            return call(*arguments, **options)

        return guard

    for name in ("connect", "connect_ex", "sendto"):
        call = getattr(socket.socket, name)
        monkeypatch.setattr(socket.socket, name, guarded(call, lambda given: given[-1][0]))
    monkeypatch.setattr(socket, "getaddrinfo", guarded(socket.getaddrinfo, lambda given: given[0]))


@pytest.fixture(scope="session")
def trailing():
    return shared("orbits/trailing")


@pytest.fixture(scope="session")
def mission(trailing, tmp_path_factory):
    """The whole mission on `trailing` at 5 to 28 MHz. Tests must not change it."""
    folder = tmp_path_factory.mktemp("mission") / "load"
    fpupload.build(trailing, folder, fmax=28)
    return folder


@pytest.fixture(scope="session")
def orbit(tmp_path_factory):
    """400 days of `support.shifts_hz` as a table."""
    path = tmp_path_factory.mktemp("orbit") / "doppler.csv"
    path.write_text(doppler_table())
    return path


@pytest.fixture(scope="session")
def _sixty_days(orbit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sixty") / "load"
    fpupload.build(orbit, folder, **SIXTY_DAYS)
    return folder


@pytest.fixture
def load(_sixty_days, tmp_path):
    """A load of 60 days on `orbit`, the test's own to damage."""
    return shutil.copytree(_sixty_days, tmp_path / "load")


@pytest.fixture(scope="session")
def _switching(trailing, tmp_path_factory):
    folder = tmp_path_factory.mktemp("switching") / "load"
    fpupload.build(trailing, folder, switches=1, days=120)
    return folder


@pytest.fixture
def switching(_switching, tmp_path):
    """120 days of `trailing` at 5 to 25 MHz, with one switch; the test's own to damage."""
    return shutil.copytree(_switching, tmp_path / "switching")
