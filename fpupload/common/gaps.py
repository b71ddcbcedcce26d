"""Gaps: the times at which the mission takes no science data anyway."""

from collections.abc import Iterable
from dataclasses import dataclass

from fpupload.common.times import format_time


@dataclass(frozen=True, order=True)
class Gap:
    start_s: float
    stop_s: float

    @property
    def length_s(self) -> float:
        return self.stop_s - self.start_s

    def to_json(self) -> dict[str, str]:
        return {"start_tai": format_time(self.start_s), "stop_tai": format_time(self.stop_s)}


def merged(gaps: Iterable[Gap]) -> tuple[Gap, ...]:
    """The gaps in order, with those that overlap or touch made one."""
    result: list[Gap] = []
    for gap in sorted(gaps):
        if result and gap.start_s <= result[-1].stop_s:
            result[-1] = Gap(result[-1].start_s, max(result[-1].stop_s, gap.stop_s))
        else:
            result.append(gap)
    return tuple(result)


def outside(start_s: float, stop_s: float, gaps: Iterable[Gap]) -> list[tuple[float, float]]:
    """The parts of a span that lie in no gap."""
    parts = []
    for gap in merged(gaps):
        parts.append((start_s, min(gap.start_s, stop_s)))
        start_s = max(start_s, gap.stop_s)
    return [(begin_s, end_s) for begin_s, end_s in [*parts, (start_s, stop_s)] if begin_s < end_s]
