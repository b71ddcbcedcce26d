"""The tables that a spacecraft ran, seen from the ground: its offsets against TAI."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fpupload.common.config import Config
from fpupload.common.types import SPACECRAFT, Bools, Floats
from fpupload.constellation.layout import LASERS
from fpupload.constellation.scheme import Scheme, all_schemes
from fpupload.onboard.oscillator import WORD_STEPS_PER_UNIT
from fpupload.splines.piecewise import Piecewise, join, stack
from fpupload.telecommand.table import Table
from fpupload.telecommand.wire import CUC_PER_SECOND

_TICK_SLACK_S = 2e-6
"""More than a TAI float's rounding and less than a time tag's step: a tick is never missed."""


@dataclass(frozen=True)
class Clock:
    """Onboard time reads zero at `zero_s` TAI if it had no drift, which counts from `since_s`."""

    zero_s: float
    drift: float = 0.0
    since_s: float = 0.0

    @classmethod
    def configured(cls, config: Config, spacecraft: int) -> "Clock":
        return cls.with_offset(config, config.clock_offsets_s[spacecraft - 1])

    @classmethod
    def with_offset(
        cls, config: Config, offset_s: float, drift: float = 0.0, since_s: float = 0.0
    ) -> "Clock":
        tagged_s = round(offset_s * CUC_PER_SECOND) / CUC_PER_SECOND
        return cls(config.time_epoch_s - tagged_s, drift, since_s)

    def onboard(self, time_s: float) -> int:
        return round((time_s - self.zero_s + self.drift * (time_s - self.since_s)) * CUC_PER_SECOND)

    def tai(self, onboard: int) -> float:
        time_s = onboard / CUC_PER_SECOND + self.zero_s
        return time_s - (time_s - self.since_s) * self.drift / (1 + self.drift)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each table runs until the next starts. Before the first, its first value is taken as held."""

    tables: Sequence[Table]
    clock: Clock
    config: Config

    @property
    def lasers(self) -> tuple[int, ...]:
        return self.tables[0].heading.lasers

    @property
    def unit_hz(self) -> float:
        return self.config.unit_hz * (1 + self.clock.drift)

    @property
    def hz_per_word(self) -> float:
        return self.unit_hz / WORD_STEPS_PER_UNIT

    @property
    def ticks_per_s(self) -> float:
        return self.config.update_rate_hz * (1 + self.clock.drift)

    def turns(self) -> list[tuple[Table, float, float]]:
        """Each table, with the TAI from which and until which it is in charge."""
        switches_s = [self.clock.tai(table.heading.start) for table in self.tables[1:]]
        return list(
            zip(self.tables, [-math.inf, *switches_s], [*switches_s, math.inf], strict=True)
        )

    def ticks_at(self, times_s: Floats) -> Iterator[tuple[Table, Bools, Floats]]:
        """Each table that is in charge at any of the times, at which, and its ticks until then."""
        for table, begin_s, end_s in self.turns():
            if (own := (times_s >= begin_s) & (times_s < end_s)).any():
                since_s = times_s[own] - self.clock.tai(table.heading.start)
                yield table, own, (since_s + _TICK_SLACK_S) * self.ticks_per_s

    def knots_s(self, table: Table) -> Floats:
        spacing_s = table.heading.spacing_s / (1 + self.clock.drift)
        return spacing_s * np.arange(table.heading.knot_count) + self.clock.tai(table.heading.start)

    def curves(self, start_s: float, stop_s: float) -> Piecewise:
        """The splines that the words follow, one curve for each laser."""
        parts = []
        for table, begin_s, end_s in self.turns():
            begin_s, end_s = max(begin_s, start_s), min(end_s, stop_s)
            if begin_s < end_s:
                spline = Piecewise(self.knots_s(table), table.coefficients * self.unit_hz)
                parts.append(spline.held(begin_s, end_s))
        return join(parts)


def running_since_s(timelines: Sequence[Timeline], time_s: float) -> float:
    """The start of the oldest table that is in charge at this time, give or take the clocks."""
    starts_s = []
    for timeline in timelines:
        spacing_s = timeline.tables[0].heading.spacing_s
        table = next(t for t, _, end_s in timeline.turns() if end_s > time_s + spacing_s / 2)
        starts_s.append(timeline.clock.tai(table.heading.start))
    return min(starts_s)


def configured_timelines(tables: Sequence[Sequence[Table]], config: Config) -> list[Timeline]:
    """For the tables of spacecraft 1, 2 and 3, with clocks that are just as configured."""
    return [Timeline(tables[n - 1], Clock.configured(config, n), config) for n in SPACECRAFT]


def decoded_locks(timelines: Sequence[Timeline]) -> Scheme | None:
    """The scheme that the spacecraft's tables amount to, if they amount to one."""
    headings = [timeline.tables[0].heading for timeline in timelines]
    sources = {k: v for h in headings for k, v in zip(h.lasers, h.lock_sources, strict=True)}
    free = [laser for laser in LASERS if laser not in sources]
    if len(free) != 1:
        return None
    scheme = Scheme(free[0], frozenset(laser for laser in sources if sources[laser]))
    return scheme if scheme in all_schemes().values() else None


def offset_curves(
    timelines: Sequence[Timeline], locks: Scheme, start_s: float, stop_s: float
) -> Piecewise:
    """O1 to O5."""
    lasers = [laser for timeline in timelines for laser in timeline.lasers]
    curves = stack([timeline.curves(start_s, stop_s) for timeline in timelines])
    return curves.select([lasers.index(laser) for laser in locks.lasers])
