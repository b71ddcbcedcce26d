"""What the checks and the fit work on: segments of states, and arcs of Doppler values."""

from dataclasses import dataclass

from fpupload.common.types import Floats
from fpupload.common.units import SPACECRAFT
from fpupload.orbits.arms import Arms

MIN_STATES = 6


@dataclass(frozen=True, eq=False)
class Segment:
    """States (n, 6) in m and m/s with no manoeuvre among them, of use from start to stop."""

    place: str
    frame: str
    centre: str
    times_s: Floats
    states: Floats
    start_s: float
    stop_s: float
    seams_s: tuple[float, ...] = ()
    """The last epoch before each gap that was bridged."""


def segments_of(name: str, times_s: Floats, states: Floats) -> list[list[Segment]]:
    """One segment for each spacecraft, from states (n, spacecraft, 6) with no manoeuvre."""
    span = float(times_s[0]), float(times_s[-1])
    return [
        [Segment(f"{name}, spacecraft {number}", "", "", times_s, states[:, number - 1], *span)]
        for number in SPACECRAFT
    ]


@dataclass(frozen=True, eq=False)
class Arc:
    """Doppler values (3, n) with no manoeuvre among them, of use from `start_s` to `stop_s`."""

    times_s: Floats
    shifts_hz: Floats
    start_s: float
    stop_s: float
    resampling_error_hz: float = 0.0
    arms: Arms | None = None
    """None for a table."""
    seams_s: tuple[float, ...] = ()
    """The last epoch before each gap between segments."""
