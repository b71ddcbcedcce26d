"""What both planning methods are given."""

from dataclasses import dataclass

from fpupload.common.config import Config
from fpupload.common.types import Floats
from fpupload.constellation.limits import Pattern
from fpupload.constellation.scheme import Scheme
from fpupload.splines.piecewise import Piecewise


@dataclass(frozen=True, eq=False)
class LegProblem:
    """All that a method needs to find one leg's offsets.

    Offsets are wanted at evenly spaced `times_s` (n,), where the Doppler shifts are (3, n).
    """

    config: Config
    scheme: Scheme
    pattern: Pattern
    doppler: Piecewise
    times_s: Floats
    doppler_hz: Floats
    targets_hz: Floats
    """(9, 1), signed."""
    first_knot_hz: Floats | None
    """(3, 5): the p, d and e to start with, when taking over from another load."""
