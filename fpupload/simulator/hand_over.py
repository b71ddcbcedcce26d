"""Whether each table starts where the one before it stands, however much a spacecraft accepts."""

import itertools
from collections.abc import Iterator, Sequence

from fpupload.common.times import format_time
from fpupload.common.types import SPACECRAFT
from fpupload.onboard.oscillator import WORD_STEPS_PER_UNIT, words_at
from fpupload.simulator.sampling import Constellation
from fpupload.simulator.schedule import Leg
from fpupload.telecommand.table import Table
from fpupload.verification.timeline import Clock

_ROUNDING_WORDS = 5
"""One for each level of the onboard arithmetic."""


def hand_over_problems(constellation: Constellation, legs: Sequence[Leg]) -> list[str]:
    problems = []
    for earlier, later in itertools.pairwise(legs):
        if earlier.setting.pattern_at(later.start_s) != later.setting.pattern:
            problems.append(
                f"the signs change at the hand-over at {format_time(later.start_s)} TAI, which "
                "drops the locks"
            )
    for number, timeline in zip(SPACECRAFT, constellation.timelines, strict=True):
        for old, new in itertools.pairwise(timeline.tables):
            problems += _steps(number, old, new, legs)
    return problems


def _steps(number: int, old: Table, new: Table, legs: Sequence[Leg]) -> Iterator[str]:
    """By each load's own clock: a newly measured clock offset moves a table, and is no fault."""
    old_clock, new_clock = (_clock_of(table, number, legs) for table in (old, new))
    config, start_s = legs[0].setting.config, new_clock.tai(new.heading.start)
    then = max(old_clock.onboard(start_s), old.heading.start)
    before = words_at(old, then, config.update_rate_hz)
    for laser, word in words_at(new, new.heading.start, config.update_rate_hz).items():
        if abs(word - before[laser]) > _ROUNDING_WORDS:
            step_hz = (word - before[laser]) * config.unit_hz / WORD_STEPS_PER_UNIT
            yield (
                f"laser {laser} steps by {step_hz:,.3f} Hz at the hand-over to table "
                f"{new.heading.table_id}, at {format_time(start_s)} TAI"
            )


def _clock_of(table: Table, number: int, legs: Sequence[Leg]) -> Clock:
    """That of the load whose start is nearest to the table's."""
    clocks = [Clock.configured(leg.setting.config, number) for leg in legs]
    apart = [
        abs(c.onboard(leg.start_s) - table.heading.start)
        for c, leg in zip(clocks, legs, strict=True)
    ]
    return clocks[apart.index(min(apart))]
