"""Outages: the part of each switch in which limits that hold no lock are at risk."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from fpupload.common.times import format_time, parse_time
from fpupload.common.types import Floats
from fpupload.constellation.budget import Budget
from fpupload.constellation.limit_rows import ROW_LIMITS, all_rows
from fpupload.constellation.limits import LIMIT_NAMES, LOWER, UPPER, Band, Pattern
from fpupload.constellation.scheme import Scheme
from fpupload.constellation.switching import Switch, lock_limits
from fpupload.splines.bounds import first_below
from fpupload.splines.piecewise import Piecewise

_CLEAR_HZ = 0.02
"""Above the tolerance of the proof, so that what lies outside an outage passes it."""


@dataclass(frozen=True)
class OutageFacts:
    start_tai: str
    stop_tai: str
    limits: tuple[str, ...]

    @property
    def span_s(self) -> tuple[float, float]:
        return parse_time(self.start_tai, "start_tai"), parse_time(self.stop_tai, "stop_tai")


@dataclass(frozen=True)
class Outage:
    start_s: float
    stop_s: float
    limits: tuple[str, ...]

    def facts(self) -> OutageFacts:
        return OutageFacts(format_time(self.start_s), format_time(self.stop_s), self.limits)

    def lies_in(self, others: Iterable["Outage | Switch"]) -> bool:
        return any(other.start_s <= self.start_s < self.stop_s <= other.stop_s for other in others)

    def overlaps(self, other: "Outage") -> bool:
        return self.start_s < other.stop_s and other.start_s < self.stop_s


def find_outages(
    beatnotes: Piecewise,
    budget: Budget | None,
    band: Band,
    scheme: Scheme,
    first: Pattern,
    switches: Sequence[Switch],
) -> list[Outage]:
    """The outage of each switch.

    From the last second at which the old pattern is safe to the first from which the new one is.

    With no budget: while a limit is really broken.
    """
    outages, free = [], ~lock_limits(scheme)
    # A beatnote that changes its sign may go on to the other side's upper edge.
    limits = np.r_[ROW_LIMITS, np.arange(24)[UPPER]]

    def first_at_risk_s(slew: Piecewise, pattern: Pattern, backwards: bool) -> Floats:
        rows = np.vstack([all_rows(pattern), pattern.rows[LOWER]])
        spare = slew.mapped(rows, -band.floors_hz[limits])
        spare = budget.taken_from(spare, limits) if budget else spare
        levels_hz = np.where(free[limits], _CLEAR_HZ, -np.inf)
        return first_below(spare.backwards() if backwards else spare, levels_hz)

    before = [first, *(switch.pattern for switch in switches)]
    for old, switch in zip(before, switches, strict=False):
        start_s, stop_s = (
            max(switch.start_s, beatnotes.start_s),
            min(switch.stop_s, beatnotes.stop_s),
        )
        if start_s >= stop_s:
            continue
        slew = beatnotes.between(start_s, stop_s)
        risks_s = first_at_risk_s(slew, old, backwards=False)
        begin_s = max(float(np.floor(risks_s.min())), start_s)
        end_s = min(float(np.ceil(-first_at_risk_s(slew, switch.pattern, True).min())), stop_s)
        if begin_s < end_s:
            names = tuple(LIMIT_NAMES[index] for index in np.unique(limits[risks_s < end_s]))
            outages.append(Outage(begin_s, end_s, names))
    return outages
