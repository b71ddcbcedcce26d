"""The proof that offsets keep all 24 limits at every instant."""

from dataclasses import dataclass

import numpy as np

from fpupload.common.config import Config
from fpupload.common.times import format_time
from fpupload.common.types import Floats, Ints
from fpupload.constellation.budget import error_budget, total
from fpupload.constellation.limits import LIMIT_NAMES, Band, Pattern
from fpupload.constellation.scheme import Scheme
from fpupload.orbits.doppler import Doppler
from fpupload.splines.bounds import first_below, minimum, peak
from fpupload.splines.piecewise import Piecewise, stack
from fpupload.verification.beatnotes import beatnotes


@dataclass(frozen=True, eq=False)
class Setting:
    """Everything but the offsets that decides whether limits are kept."""

    config: Config
    locks: Scheme
    pattern: Pattern
    doppler: Doppler
    since_s: float
    """When the oldest of the running tables started; the clocks' errors grow from then on."""


@dataclass(frozen=True, eq=False)
class Margins:
    """The nine beatnotes and the 24 limits' margins as curves, with each limit's error budget."""

    beatnotes: Piecewise
    curves: Piecewise
    budget_hz: dict[str, Floats]

    @classmethod
    def of(cls, setting: Setting, offsets: Piecewise) -> "Margins":
        """`offsets` are O1 to O5. The setting's Doppler curves must cover them."""
        locks, doppler = setting.locks, setting.doppler
        echoes = doppler.echoes(locks.delayed_terms[:, :, :3])
        curves = stack([doppler.curves.between(offsets.start_s, offsets.stop_s), offsets, echoes])
        each = np.moveaxis(curves.coefficients, 1, 0)
        nine = beatnotes(
            locks, lambda laser, _: each[3 + locks.lasers.index(laser)], lambda arm, _: each[arm]
        )
        signed = Piecewise(curves.breaks_s, np.stack(nine, axis=1) + curves.coefficients[:, 8:])
        rates = np.r_[
            curves.derivative().magnitude_bound()[:3], offsets.derivative().magnitude_bound()
        ]
        moving = np.ptp(offsets.coefficients, axis=0).any(axis=0)  # a held offset needs no clock
        elapsed_s = offsets.breaks_s[1:][moving].max(initial=setting.since_s) - setting.since_s
        return cls(
            signed,
            signed.mapped(setting.pattern.rows, -Band.of(setting.config).floors_hz),
            error_budget(
                setting.config, locks, rates, doppler.fit_error_hz, doppler.light_time_s, elapsed_s
            ),
        )

    def at_risk_from_s(self) -> Floats:
        """(24,): when each margin first falls into its error budget; infinity if it never does."""
        return first_below(self.curves, total(self.budget_hz))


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


@dataclass(frozen=True, eq=False)
class Certificate:
    margins: Margins
    least_hz: Floats
    """(24,): proven lower bounds, within a millihertz of the least margins."""
    times_s: Floats

    @classmethod
    def of(cls, setting: Setting, offsets: Piecewise) -> "Certificate":
        margins = Margins.of(setting, offsets)
        return cls(margins, *minimum(margins.curves))

    @property
    def failing(self) -> Ints:
        """The limits whose least margin does not exceed their budget."""
        return np.flatnonzero(~(self.least_hz > total(self.margins.budget_hz)))

    def problems(self) -> list[str]:
        """One for each failing limit, the earliest first."""
        failing, budget_hz = self.failing, total(self.margins.budget_hz)
        if not failing.size:
            return []
        since_s = np.minimum(self.margins.at_risk_from_s(), self.times_s)
        problems = []
        for index in failing[np.argsort(since_s[failing], kind="stable")]:
            least_hz, when = self.least_hz[index], format_time(round(self.times_s[index]))
            what = (
                f"is broken by {-least_hz:,.1f} Hz"
                if least_hz < 0
                else f"keeps only {least_hz:,.1f} Hz"
            )
            problems.append(
                f"{LIMIT_NAMES[index]} {what} at {when} TAI; it is inside its error budget of "
                f"{budget_hz[index]:,.0f} Hz from {format_time(np.floor(since_s[index]))} TAI"
            )
        return problems

    def facts(self) -> CertificateFacts:
        budget_hz = self.margins.budget_hz
        total_hz = total(budget_hz)
        limits = [
            ProvenMargin(
                limit=name,
                margin_hz=float(np.floor(self.least_hz[index] * 100) / 100),
                time_tai=format_time(round(self.times_s[index])),
                budget_hz=round(float(total_hz[index]), 2),
                budget_terms_hz={k: round(float(v[index]), 2) for k, v in budget_hz.items()},
            )
            for index, name in enumerate(LIMIT_NAMES)
        ]
        rates = self.margins.beatnotes.derivative()
        accelerations = rates.derivative()
        return CertificateFacts(
            passed=not self.failing.size,
            least=limits[int(self.least_hz.argmin())],
            limits=limits,
            rms_rate_hz_per_s=float(f"{rates.rms():.5g}"),
            rms_acceleration_hz_per_s2=float(f"{accelerations.rms():.5g}"),
            peak_acceleration_hz_per_s2=float(f"{peak(accelerations).max():.5g}"),
        )
