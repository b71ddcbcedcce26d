"""The offsets that a spacecraft's oscillators put out at the simulation's steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

from fpupload.common.types import Floats
from fpupload.constellation.scheme import Scheme
from fpupload.onboard.oscillator import WORD_STEPS_PER_UNIT
from fpupload.simulator.words import words_at_ticks, words_in_a_row
from fpupload.splines.piecewise import Piecewise
from fpupload.telecommand.table import Table
from fpupload.verification.beatnotes import beatnotes
from fpupload.verification.timeline import Timeline

_TICK_SLACK_S = 2e-6
"""More than a TAI float's rounding and less than a time tag's step: a tick is never missed."""
_DENSE_ENOUGH = 8
_Times = TypeVar("_Times", float, Floats)


@dataclass(frozen=True, eq=False)
class Constellation:
    """The tables that the three spacecraft run, and the locks that these amount to."""

    timelines: Sequence[Timeline]
    locks: Scheme

    def offsets_hz(self, times_s: Floats) -> list[Floats]:
        """In rising order of laser."""
        return [self._offset_hz(laser, times_s) for laser in sorted(self.locks.lasers)]

    def beatnotes_hz(self, times_s: Floats, doppler: Piecewise, delay_s: float) -> list[Floats]:
        """`delay_s` is the light time along an arm."""

        @cache
        def shifts_hz(ago: int) -> Floats:
            # Light that left before the orbit begins is given the orbit's first shift.
            return doppler((times_s - ago * delay_s).clip(doppler.start_s))

        return beatnotes(
            self.locks,
            lambda laser, ago: self._offset_hz(laser, times_s - ago * delay_s),
            lambda arm, ago: shifts_hz(ago)[arm],
        )

    def _offset_hz(self, laser: int, times_s: Floats) -> Floats:
        timeline = self.timelines[laser // 10 - 1]
        channel, rate_hz = timeline.lasers.index(laser), timeline.config.update_rate_hz
        words = np.empty(len(times_s))
        for table, begin_s, end_s in timeline.turns():
            own = (times_s >= begin_s) & (times_s < end_s)
            since_s = times_s[own] - timeline.clock.tai(table.heading.start)
            ticks = (since_s + _TICK_SLACK_S) * (rate_hz * (1 + timeline.clock.drift)) // 1
            words[own] = words_at_ticks(table, channel, ticks.astype(np.int64), rate_hz)
        return words * (timeline.unit_hz / WORD_STEPS_PER_UNIT)


class Sampler:
    """A spacecraft's offsets in Hz, from its oscillator words, at evenly spaced times."""

    def __init__(
        self, timeline: Timeline, times_s: Floats, step_s: float, longest_delay_s: float
    ) -> None:
        self.timeline, self.times_s, self.longest_delay_s = timeline, times_s, longest_delay_s
        self.rate_hz = timeline.config.update_rate_hz
        self.ticks_per_s = self.rate_hz * (1 + timeline.clock.drift)
        self.ticks_per_step = step_s * self.ticks_per_s
        self.hz_per_word = timeline.unit_hz / WORD_STEPS_PER_UNIT
        self.turns = [
            turn
            for turn in timeline.turns()
            if turn[1] <= times_s[-1] and turn[2] > times_s[0] - longest_delay_s
        ]
        self._runs: dict[int, tuple[int, Floats]] = {}

    def offsets_hz(self, laser: int, delay_s: float) -> Floats:
        channel = self.timeline.lasers.index(laser)
        span = self.ticks_per_step * len(self.times_s) + self.longest_delay_s * self.ticks_per_s
        if len(self.turns) == 1 and span < _DENSE_ENOUGH * len(self.times_s):
            return self._from_one_run(self.turns[0][0], channel, delay_s)
        times_s = self.times_s - delay_s
        words = np.empty(len(times_s))
        for table, begin_s, end_s in self.turns:
            own = (times_s >= begin_s) & (times_s < end_s)
            ticks = self._ticks(table, times_s[own]).astype(np.int64)
            words[own] = words_at_ticks(table, channel, ticks, self.rate_hz)
        return words * self.hz_per_word

    def _ticks(self, table: Table, times_s: _Times) -> _Times:
        since_s = times_s - self.timeline.clock.tai(table.heading.start)
        return (since_s + _TICK_SLACK_S) * self.ticks_per_s // 1

    def _from_one_run(self, table: Table, channel: int, delay_s: float) -> Floats:
        """Small steps need nearly every tick, and all delays can share one run of them."""
        first_s, last_s = float(self.times_s[0]), float(self.times_s[-1])
        first, last = (int(self._ticks(table, time_s - delay_s)) for time_s in (first_s, last_s))
        if channel not in self._runs:
            earliest = int(self._ticks(table, first_s - self.longest_delay_s))
            latest = int(self._ticks(table, last_s))
            words = words_in_a_row(table, channel, earliest, latest - earliest + 1, self.rate_hz)
            words *= self.hz_per_word
            self._runs[channel] = earliest, words
        origin, run = self._runs[channel]
        if last - first + 1 == len(self.times_s):
            return run[first - origin : last - origin + 1]
        return run[self._ticks(table, self.times_s - delay_s).astype(np.int64) - origin]
