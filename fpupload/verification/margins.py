"""The beatnotes that offsets give, and what each limit then has to spare."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fpupload.common.config import Config
from fpupload.common.times import format_span, format_time
from fpupload.common.types import Floats
from fpupload.constellation.budget import Budget, ErrorSources
from fpupload.constellation.limits import Band, Pattern
from fpupload.constellation.margins import ROW_LIMITS, least_rows, margin_curves
from fpupload.constellation.scheme import Scheme
from fpupload.constellation.switching import Switch, pattern_at, spans_s
from fpupload.orbits.doppler import Doppler
from fpupload.splines.bounds import first_below
from fpupload.splines.piecewise import Piecewise, stack
from fpupload.verification.beatnotes import beatnotes
from fpupload.verification.outages import Outage, find_outages


@dataclass(frozen=True, eq=False)
class Setting:
    """Everything but the offsets that decides whether limits are kept."""

    config: Config
    locks: Scheme
    pattern: Pattern
    """Before the first switch."""
    doppler: Doppler
    since_s: float
    """When the oldest of the running tables started; the clocks' errors grow from then on."""
    switches: Sequence[Switch] = ()
    declared: Sequence[Outage] | None = None
    """None for a plan whose outages are yet to be found."""

    def pattern_at(self, time_s: float) -> Pattern | None:
        return pattern_at(self.pattern, self.switches, time_s)


@dataclass(frozen=True, eq=False)
class Margins:
    setting: Setting
    beatnotes: Piecewise
    curves: Piecewise
    """The rows of `ROW_LIMITS`."""
    budget: Budget
    outages: Sequence[Outage]

    @classmethod
    def of(
        cls, setting: Setting, offsets: Piecewise, outages: Sequence[Outage] | None = None
    ) -> "Margins":
        """`offsets` are O1 to O5, within the orbit. The outages are found, unless given."""
        locks, doppler, band = setting.locks, setting.doppler, Band.of(setting.config)
        start_s, stop_s = offsets.start_s, offsets.stop_s
        echoes = doppler.echoes(locks.delayed_terms[:, :, :3])
        curves = stack([doppler.curves.between(start_s, stop_s), offsets, echoes])
        each = np.moveaxis(curves.coefficients, 1, 0)
        nine = beatnotes(
            locks, lambda laser, _: each[3 + locks.lasers.index(laser)], lambda arm, _: each[arm]
        )
        signed = Piecewise(curves.breaks_s, np.stack(nine, axis=1) + curves.coefficients[:, 8:])
        sources = ErrorSources(setting.config, locks, doppler.fit_error_hz, doppler.light_time_s)
        budget = Budget.along(
            sources, curves.select(list(range(8))), spans_s(setting.switches), setting.since_s
        )
        if outages is None:
            outages = find_outages(signed, budget, band, locks, setting.pattern, setting.switches)
        outages = [own for own in outages if own.start_s < stop_s and own.stop_s > start_s]
        outages_s = [(own.start_s, min(own.stop_s, stop_s)) for own in outages]
        # Limits are on magnitudes, so after an outage they hold in the pattern that is found there.
        found = signed(np.array([start_s, *(end_s for _, end_s in outages_s)])).T
        patterns = [Pattern.of(values_hz) for values_hz in found]
        if not any(switch.start_s < start_s for switch in setting.switches):
            patterns[0] = setting.pattern
        margins = margin_curves(signed, band, locks, patterns, outages_s)
        return cls(setting, signed, margins, budget, outages)

    @cached_property
    def spare(self) -> Piecewise:
        """The margins less their error budgets."""
        return self.budget.taken_from(self.curves, ROW_LIMITS)

    def at_risk_from_s(self) -> Floats:
        """(24,): when each margin first falls into its error budget; infinity if it never does."""
        times_s = first_below(self.spare, np.zeros(len(ROW_LIMITS)))
        return np.asarray(times_s[least_rows(times_s)])

    @cached_property
    def undeclared(self) -> list[str]:
        """Where a switch does not go as its load says, though the limits hold around it."""
        setting, problems = self.setting, []
        start_s, stop_s = self.beatnotes.start_s, self.beatnotes.stop_s
        for time_s in [start_s, *(switch.stop_s for switch in setting.switches)]:
            if setting.switches and start_s <= time_s <= stop_s:
                found = Pattern.of(self.beatnotes(np.array([time_s]))[:, 0])
                if setting.pattern_at(time_s) not in (None, found):
                    problems.append(
                        f"at {format_time(time_s)} TAI the signs are not those declared"
                    )
        if setting.declared is not None:
            band = Band.of(setting.config)
            broken = find_outages(
                self.beatnotes, None, band, setting.locks, setting.pattern, setting.switches
            )
            problems += [
                f"limits are broken outside the declared outages: {', '.join(own.limits)}, from "
                f"{format_span(own.start_s, own.stop_s)}"
                for own in broken
                if not own.lies_in(setting.declared)
            ]
        return problems

    def notes(self) -> list[str]:
        """Another orbit or clock moves an outage, which its error budget is there to allow for."""
        declared = self.setting.declared
        return [
            f"here the outage, with its error budget, runs from "
            f"{format_span(own.start_s, own.stop_s)}, which is beyond the declared one"
            for own in self.outages
            if declared is not None and not own.lies_in(declared)
        ]
