"""`open_load`: a load's packets, offsets and beatnotes as Python objects."""

from collections.abc import Callable
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fpupload.api.arguments.arrays import Times, times_within
from fpupload.api.arguments.configuring import spacecraft_number
from fpupload.api.arguments.keys import Length
from fpupload.common.errors import InputError
from fpupload.common.quantities import in_unit
from fpupload.common.times import as_datetime64, format_span, moment
from fpupload.common.types import Floats, PathLike
from fpupload.constellation.layout import BEATNOTES
from fpupload.files import size_limits
from fpupload.simulator.sampling import Constellation
from fpupload.telecommand.packet import split
from fpupload.uplink.folder import Load, read_load
from fpupload.verification.sweep import CHUNK, step_count


def open_load(folder: PathLike) -> "OpenLoad":
    """Open the load in a folder.

    RefusedError unless the files match the manifest, and the packets the plan.
    """
    load = read_load(Path(folder))
    load.require_sound()
    return OpenLoad(load)


class OpenLoad:
    """A load's packets, offsets and beatnotes.

    Its values are those of `simulate --csv` on the plan's own orbit.
    """

    def __init__(self, load: Load) -> None:
        self._load, self._offsets = load, load.plan.offsets
        self._constellation = Constellation(load.timelines, load.plan.scheme)
        self._path = load.folder.absolute()

    def __fspath__(self) -> str:
        """Its folder, so that it works wherever a load's path does."""
        return str(self._path)

    @property
    def start(self) -> np.datetime64:
        """The time of the first knot, in TAI."""
        return moment(self._offsets.start_s)

    @property
    def stop(self) -> np.datetime64:
        """The time of the last knot, in TAI."""
        return moment(self._offsets.stop_s)

    def packets(self, n: int) -> list[bytes]:
        """The packets for spacecraft 1, 2 or 3, in sending order."""
        return [raw for _, raw in split(self._load.streams[spacecraft_number(n) - 1])]

    def times(self, step_s: Length) -> NDArray[np.datetime64]:
        """Evenly spaced times in TAI, from the first knot as far as the last."""
        start_s, stop_s = self._offsets.start_s, self._offsets.stop_s
        step_s = in_unit(step_s, "s", "step_s")
        if (
            not isinstance(step_s, Real)
            or not size_limits.SHORTEST_STEP_S <= float(step_s) <= size_limits.LONGEST_STEP_S
        ):
            raise InputError(f"step_s: {step_s!r} is not a number of seconds from 0.001 to 1e10")
        count = step_count(start_s, stop_s, float(step_s))
        if count > size_limits.CSV_ROWS:
            raise InputError(
                f"step_s: {count:,} times are more than the limit of {size_limits.CSV_ROWS:,}"
            )
        return as_datetime64(start_s + float(step_s) * np.arange(count))

    def offsets(self, times: Times) -> dict[str, Floats]:
        """The five locked lasers' offsets in Hz, under the names `O12` and so on."""
        names = [f"O{laser}" for laser in sorted(self._constellation.scheme.lasers)]
        return self._sampled(times, names, self._constellation.offsets_hz)

    def beatnotes(self, times: Times) -> dict[str, Floats]:
        """The nine signed beatnotes in Hz, under the names `B11` to `B33`."""
        doppler = self._load.plan.doppler

        def sample(times_s: Floats) -> list[Floats]:
            return self._constellation.beatnotes_hz(times_s, doppler.curves, doppler.light_time_s)

        return self._sampled(times, [f"B{name}" for name in BEATNOTES], sample)

    def _sampled(
        self, times: Times, names: list[str], sample: Callable[[Floats], list[Floats]]
    ) -> dict[str, Floats]:
        times_s = times_within(times, self._offsets.start_s, self._offsets.stop_s, "the load")
        values, flat_s = np.empty((len(names), times_s.size)), times_s.ravel()
        for first in range(0, len(flat_s), CHUNK):
            values[:, first : first + CHUNK] = sample(flat_s[first : first + CHUNK])
        return {
            name: curve.reshape(times_s.shape) for name, curve in zip(names, values, strict=True)
        }

    def __repr__(self) -> str:
        span = format_span(self._offsets.start_s, self._offsets.stop_s)
        return f"<load {self._load.folder}, {span}>"
