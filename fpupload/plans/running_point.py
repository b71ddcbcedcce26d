"""Where a new plan takes over from the tables on board."""

from dataclasses import dataclass

from fpupload.common.types import Floats
from fpupload.constellation.limits import Pattern


@dataclass(frozen=True, eq=False)
class Takeover:
    """The point of a running load at which a new one starts."""

    knot_hz: Floats
    """(3, 5): p, d and e of O1 to O5."""
    pattern: Pattern
    packets: tuple[bytes, ...]
    """Of the table that each spacecraft runs until then."""
