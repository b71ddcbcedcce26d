"""The proof that offsets keep all 24 limits outside their outages, and the locks always.

The beatnotes are linear in the Doppler shifts and the offsets: B = N1 D + N2 O in the paper. Within
a pattern each limit is linear in the beatnotes. Between any two breaks of D and O, a limit's margin
is therefore one quintic polynomial.

A polynomial never goes below its least Bernstein coefficient, and it takes the values of its first
and last. Halving the pieces closes the gap between the two, down to a millihertz. That gives each
limit's least margin at any instant, with no sampling. A limit passes if its margin always exceeds
its error budget.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fpupload.common.gaps import Gap
from fpupload.common.times import format_time
from fpupload.common.types import Floats, Ints
from fpupload.constellation.limit_rows import NOT_IN_FORCE_HZ, least_rows
from fpupload.constellation.limits import LIMIT_NAMES
from fpupload.constellation.switching import SwitchFacts, spans_s
from fpupload.splines.bounds import minimum, peak
from fpupload.splines.piecewise import Piecewise
from fpupload.verification.limit_margins import Conditions, Margins
from fpupload.verification.outages import Outage, OutageFacts, science_lost_s
from fpupload.verification.slew_legs import leg_problems


@dataclass(frozen=True)
class ProvenMargin:
    limit: str
    margin_hz: float
    time_tai: str
    budget_hz: float
    budget_terms_hz: dict[str, float]


@dataclass(frozen=True)
class CertificateFacts:
    passed: bool
    least: ProvenMargin
    limits: list[ProvenMargin]
    rms_rate_hz_per_s: float
    rms_acceleration_hz_per_s2: float
    peak_acceleration_hz_per_s2: float


@dataclass(frozen=True)
class SwitchesAndOutages:
    switches: list[SwitchFacts]
    outages: list[OutageFacts]
    science_lost_s: float
    """The outages' time outside the gaps."""

    @classmethod
    def of(
        cls, switches: list[SwitchFacts], outages: Sequence[Outage], gaps: Sequence[Gap] | None
    ) -> "SwitchesAndOutages":
        return cls(switches, [outage.facts() for outage in outages], science_lost_s(outages, gaps))

    @classmethod
    def joined(cls, parts: Sequence["SwitchesAndOutages"]) -> "SwitchesAndOutages":
        return cls(
            [switch for part in parts for switch in part.switches],
            sorted(
                (o for part in parts for o in part.outages), key=lambda outage: outage.start_tai
            ),
            sum((part.science_lost_s for part in parts), 0.0),
        )


@dataclass(frozen=True, eq=False)
class Certificate:
    """The least margin of each limit, proven.

    Each array is (24,), and of the times at which its limit is in force.
    """

    margins: Margins
    least_hz: Floats
    """Proven lower bounds, within a millihertz of the least margins."""
    times_s: Floats
    spare_hz: Floats
    """The same for the margins less their error budgets."""
    spare_times_s: Floats

    @classmethod
    def of(cls, conditions: Conditions, offsets: Piecewise) -> "Certificate":
        margins = Margins.of(conditions, offsets)
        least_hz, times_s = _least(margins.curves)
        if len(margins.budget.breaks_s) > 2:
            return cls(margins, least_hz, times_s, *_least(margins.spare))
        return cls(margins, least_hz, times_s, least_hz - margins.budget.total_hz[:, 0], times_s)

    @property
    def failing(self) -> Ints:
        """The limits whose margin does not always exceed their budget."""
        return np.flatnonzero(~(self.spare_hz > 0))

    def problems(self) -> list[str]:
        """One for each failing limit, the earliest first; then what a switch does undeclared."""
        failing, problems = self.failing, []
        if failing.size:
            since_s = np.minimum(self.margins.at_risk_from_s(), self.spare_times_s)
            in_order = failing[np.argsort(since_s[failing], kind="stable")]
            problems = [self._problem(int(index), since_s[index]) for index in in_order]
        return problems + self._switch_problems

    @cached_property
    def _switch_problems(self) -> list[str]:
        margins = self.margins
        span_s = margins.beatnotes.start_s, margins.beatnotes.stop_s
        return margins.undeclared + leg_problems(margins.conditions, *span_s)

    def _problem(self, index: int, since_s: float) -> str:
        margin_hz, time_s, interval = self._tightest(index)
        what = (
            f"is broken by {-margin_hz:,.1f}" if margin_hz < 0 else f"keeps only {margin_hz:,.1f}"
        )
        in_outage = any(outage.start_s < time_s < outage.stop_s for outage in self.margins.outages)
        return (
            f"{LIMIT_NAMES[index]} {what} Hz at {format_time(round(time_s))} "
            f"TAI{', in an outage, but it holds a lock' if in_outage else ''}; its margin is "
            f"below its error budget of {self.margins.budget.total_hz[index, interval]:,.0f} Hz "
            f"from {format_time(np.floor(since_s))} TAI"
        )

    def _tightest(self, index: int) -> tuple[float, float, int]:
        """A limit's least margin, or the one that fails; its time; and the budget's interval."""
        budget, margin_hz, time_s = self.margins.budget, self.least_hz[index], self.times_s[index]
        totals_hz = budget.total_hz[index]
        if margin_hz >= 0 >= self.spare_hz[index]:
            time_s = self.spare_times_s[index]
            interval = max(budget.intervals_at(time_s), key=lambda interval: totals_hz[interval])
            return self.spare_hz[index] + totals_hz[interval], time_s, interval
        return (
            margin_hz,
            time_s,
            min(budget.intervals_at(time_s), key=lambda interval: totals_hz[interval]),
        )

    def _proven(self, index: int) -> ProvenMargin:
        (margin_hz, time_s, interval), budget = self._tightest(index), self.margins.budget
        return ProvenMargin(
            LIMIT_NAMES[index],
            float(np.floor(margin_hz * 100) / 100),
            format_time(round(time_s)),
            round(float(budget.total_hz[index, interval]), 2),
            {
                name: round(float(term_hz[index, interval]), 2)
                for name, term_hz in budget.terms_hz.items()
            },
        )

    def _headline(self) -> ProvenMargin:
        """The least margin of all; with timed slews that pass, the least outside their outages."""
        margins, least = self.margins, int(self.least_hz.argmin())
        timed_s = [switch.outage_span_s for switch in margins.conditions.switches if switch.timed]
        inside = margins.curves.pieces_in(timed_s)
        hidden = any(start_s < self.times_s[least] < stop_s for start_s, stop_s in timed_s)
        if self.failing.size or not hidden or inside.all():
            return self._proven(least)
        coefficients = np.where(inside, NOT_IN_FORCE_HZ, margins.curves.coefficients)
        least_hz, times_s = _least(Piecewise(margins.curves.breaks_s, coefficients))
        return replace(self, least_hz=least_hz, times_s=times_s)._proven(int(least_hz.argmin()))

    def facts(self) -> CertificateFacts:
        """The certificate as results and manifests give it.

        Over a span that lies wholly in an outage, only the locks' limits are listed.
        """
        in_force = np.flatnonzero(self.least_hz < NOT_IN_FORCE_HZ / 2).tolist()
        rates = self.margins.beatnotes.derivative()
        calm = ~rates.pieces_in(spans_s(self.margins.conditions.switches))
        accelerations = rates.derivative().zeroed(~calm)
        return CertificateFacts(
            passed=not self.failing.size and not self._switch_problems,
            least=self._headline(),
            limits=[self._proven(index) for index in in_force],
            rms_rate_hz_per_s=float(f"{rates.rms(calm):.5g}"),
            rms_acceleration_hz_per_s2=float(f"{accelerations.rms(calm):.5g}"),
            peak_acceleration_hz_per_s2=float(f"{peak(accelerations).max():.5g}"),
        )

    def switching(self) -> SwitchesAndOutages:
        conditions, beatnotes = self.margins.conditions, self.margins.beatnotes
        switches = [
            switch.facts(conditions.scheme)
            for switch in conditions.switches
            if switch.start_s < beatnotes.stop_s and switch.stop_s > beatnotes.start_s
        ]
        return SwitchesAndOutages.of(switches, self.margins.outages, conditions.gaps)


def _least(curves: Piecewise) -> tuple[Floats, Floats]:
    least_hz, times_s = minimum(curves)
    rows = least_rows(least_hz)
    return least_hz[rows], times_s[rows]
