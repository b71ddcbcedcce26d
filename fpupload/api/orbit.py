"""`Orbit`: an orbit in memory, accepted wherever an orbit's path is."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fpupload.api.arrays import Times, numbers, rising_times, times_within
from fpupload.api.keys import OrbitKeys, only_keys
from fpupload.common.config import Config, make_config
from fpupload.common.errors import InputError
from fpupload.common.types import Floats, Json, PathLike
from fpupload.files.reading import Source, sha256
from fpupload.orbits.doppler import Doppler
from fpupload.orbits.raw import ArmTable, RawOrbit, segments_of
from fpupload.orbits.read import read_orbit, read_raw_orbit

OrbitPaths = PathLike | Sequence[PathLike]
"""Three OEM files in spacecraft order, a folder that holds them, or one table or HDF5 file."""


class Orbit:
    """Made by `read`, `from_states` or `from_doppler`, which check it as a file is checked.

    Their options stay with the orbit, and count as given to each function that it is passed to.
    """

    def __init__(self, raw: RawOrbit, settings: Json) -> None:
        self._raw, self._settings = raw, settings
        self._doppler = raw.doppler(make_config(settings, raw.name))

    @classmethod
    def read(cls, path_or_paths: OrbitPaths, **options: Unpack[OrbitKeys]) -> "Orbit":
        """From whatever the commands take as an orbit."""
        settings = only_keys(options, OrbitKeys, "Orbit.read")
        return cls(read_raw_orbit(orbit_paths(path_or_paths), settings.get("epoch")), settings)

    @classmethod
    def from_states(
        cls,
        times: Times,
        positions_m: ArrayLike,
        velocities_m_per_s: ArrayLike,
        **options: Unpack[OrbitKeys],
    ) -> "Orbit":
        """From arrays of shape (n, spacecraft, xyz), in one inertial frame."""
        name, times_s = "Orbit.from_states", rising_times(times)
        shape, axes = (len(times_s), 3, 3), "time, spacecraft, xyz"
        positions = numbers(positions_m, "positions_m", shape, axes)
        velocities = numbers(velocities_m_per_s, "velocities_m_per_s", shape, axes)
        states = np.concatenate([positions, velocities], axis=2)
        raw = RawOrbit(name, segments_of(name, times_s, states), _hashed(name, times_s, states))
        return cls(raw, _array_settings(options, name))

    @classmethod
    def from_doppler(
        cls, times: Times, shifts_hz: ArrayLike, **options: Unpack[OrbitKeys]
    ) -> "Orbit":
        """From D1, D2 and D3, for the arms 2-3, 1-3 and 1-2, in an array of shape (n, 3)."""
        name, times_s = "Orbit.from_doppler", rising_times(times)
        shifts = numbers(shifts_hz, "shifts_hz", (len(times_s), 3), "time, arm")
        table = ArmTable(times_s, shifts.T, np.zeros_like(shifts.T))
        return cls(
            RawOrbit(name, table, _hashed(name, times_s, shifts)), _array_settings(options, name)
        )

    def doppler(self, times: Times) -> Floats:
        """D1, D2 and D3 in Hz from the fitted curves: (n, 3), or (3,) for one time."""
        curves = self._doppler.curves
        times_s = times_within(times, curves.start_s, curves.stop_s, "the orbit")
        return curves(times_s.ravel()).T.reshape(*times_s.shape, 3)

    def __repr__(self) -> str:
        return f"<Orbit {self._raw.name}, {self._doppler.span}>"


AnyOrbit = Orbit | OrbitPaths


def orbit_paths(orbit: AnyOrbit | None) -> list[Path]:
    if orbit is None or isinstance(orbit, Orbit):
        return []
    paths = [orbit] if isinstance(orbit, str | os.PathLike) else orbit
    try:
        return [Path(path) for path in paths]
    except TypeError:
        raise InputError(
            f"an orbit is a path, three paths or an Orbit, not {type(orbit).__name__}; "
            "Orbit.from_states and Orbit.from_doppler take arrays"
        ) from None


def own_settings(orbit: AnyOrbit | None) -> Json:
    return orbit._settings if isinstance(orbit, Orbit) else {}


def doppler_of(orbit: AnyOrbit, config: Config) -> Doppler:
    if not isinstance(orbit, Orbit):
        return read_orbit(orbit_paths(orbit), config)
    own = make_config(orbit._settings, orbit._raw.name)
    for key in OrbitKeys.__annotations__:
        # The epoch was used in reading, so it cannot be given later either.
        fixed = key in orbit._settings or key == "epoch"
        if fixed and getattr(config, key) not in (None, getattr(own, key)):
            raise InputError(
                f"{orbit._raw.name}: this Orbit was made with {key}={getattr(own, key)!r}, and is "
                f"used with {getattr(config, key)!r}; make it anew with that value"
            )
    return orbit._raw.doppler(config)


def _array_settings(options: Mapping[str, Any], name: str) -> Json:
    settings = only_keys(options, OrbitKeys, name)
    if settings.get("epoch"):
        raise InputError(f"{name}: its times are dates, so an epoch has no meaning")
    return settings


def _hashed(name: str, times_s: Floats, values: Floats) -> tuple[Source, ...]:
    data = b"".join(array.astype("<f8").tobytes() for array in (times_s, values))
    return (Source(name, sha256(data)),)
