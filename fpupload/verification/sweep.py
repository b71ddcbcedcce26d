"""Limits checked at sampled times, on the beatnotes' magnitudes and with no use of their signs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fpupload.common.errors import InputError
from fpupload.common.times import format_time
from fpupload.common.types import Floats, Progress
from fpupload.constellation.layout import PAIR_ISI, PAIR_RFI
from fpupload.constellation.limits import LIMIT_NAMES, Band
from fpupload.files import caps
from fpupload.splines.piecewise import Piecewise
from fpupload.verification.certificate import Certificate, Setting

CHUNK = 21600
"""Samples worked on at a time: few enough to stay in the processor's cache."""
_STEPS_PER_PIECE = 24
_AGREEMENT_HZ = 0.01


def step_count(start_s: float, stop_s: float, step_s: float) -> int:
    return math.floor((stop_s - start_s) / step_s + 1e-9) + 1


@dataclass(frozen=True)
class Grid:
    """The times start + i * step, for i from `first` up to `stop` but without it."""

    start_s: float
    step_s: float
    first: int
    stop: int

    @classmethod
    def over(cls, start_s: float, stop_s: float, step_s: float | None, spacing_s: int) -> "Grid":
        step_s = max(spacing_s // _STEPS_PER_PIECE, 1) if step_s is None else step_s
        if not 1e-3 <= step_s <= 1e10:
            raise InputError(f"--step {step_s:g}: the step must be from 0.001 to 1e10 seconds")
        count = step_count(start_s, stop_s, step_s)
        if count > caps.STEPS:
            raise InputError(
                f"--step {step_s:g} gives {count:,} steps, more than the limit of {caps.STEPS:,}"
            )
        return cls(start_s, step_s, 0, count)

    def chunks(self, until_s: float) -> Iterator[Floats]:
        counts = np.arange(CHUNK, dtype=float)
        for first in range(self.first, self.stop, CHUNK):
            times_s = (counts[: self.stop - first] + first) * self.step_s + self.start_s
            times_s[-1] = min(times_s[-1], until_s)  # against the rounding of a fractional step
            yield times_s


@dataclass(frozen=True)
class SampledMargin:
    limit: str
    margin_hz: float
    time_tai: str


@dataclass(frozen=True)
class SweepFacts:
    step_s: float
    steps: int
    least: SampledMargin
    limits: list[SampledMargin]


class Sweep:
    """Keeps each limit's least sampled margin, and its time."""

    def __init__(self, step_s: float) -> None:
        self.step_s, self.steps = step_s, 0
        self.least_hz, self.times_s = np.full(24, np.inf), np.zeros(24)

    def add(self, times_s: Floats, beatnotes_hz: Sequence[Floats] | Floats, band: Band) -> None:
        self.steps += len(times_s)
        size = np.empty((4, len(times_s)))
        distance = size[3]
        for first in (0, 3, 6):  # a spacecraft at a time, which stays in the processor's cache
            for own, index in enumerate(range(first, first + 3)):
                values = np.abs(beatnotes_hz[index], size[own])
                low, high = values.argmin(), values.argmax()
                self._note(index, values[low] - band.lower_hz[index], times_s[low])
                self._note(9 + index, band.upper_hz[index] - values[high], times_s[high])
            for pair in (first // 3 * 2, first // 3 * 2 + 1):
                np.subtract(size[PAIR_ISI[pair] - first], size[PAIR_RFI[pair] - first], distance)
                low = np.abs(distance, distance).argmin()
                self._note(18 + pair, distance[low] - band.epsilon_hz, times_s[low])

    def _note(self, limit: int, margin_hz: float, time_s: float) -> None:
        if not margin_hz >= self.least_hz[limit]:
            self.least_hz[limit], self.times_s[limit] = margin_hz, time_s

    def problems(self, proven_hz: Floats | None = None) -> list[str]:
        """The samples that break a limit, or that lie below what a certificate has proven."""
        floors_hz, problems = np.zeros(24) if proven_hz is None else proven_hz, []
        for index in np.flatnonzero(~(self.least_hz >= floors_hz - _AGREEMENT_HZ)):
            name, margin_hz = LIMIT_NAMES[index], self.least_hz[index]
            when = f"at the sample of {format_time(self.times_s[index])} TAI"
            problems.append(
                f"{name} is broken by {-margin_hz:,.2f} Hz {when}"
                if proven_hz is None
                else f"{name} has {margin_hz:,.2f} Hz {when}, less than the "
                f"{floors_hz[index]:,.2f} Hz that the certificate gives"
            )
        return problems

    def facts(self) -> SweepFacts:
        limits = [
            SampledMargin(name, round(float(margin), 2), format_time(time_s))
            for name, margin, time_s in zip(LIMIT_NAMES, self.least_hz, self.times_s, strict=True)
        ]
        return SweepFacts(self.step_s, self.steps, limits[int(self.least_hz.argmin())], limits)


def cross_check(
    setting: Setting, offsets: Piecewise, certificate: Certificate, grid: Grid, progress: Progress
) -> tuple[Sweep, list[str]]:
    """Sample the plan by another road than the certificate's: SciPy, and the paper's matrices."""
    from scipy.interpolate import BPoly, PPoly

    doppler, planned = (
        PPoly.from_bernstein_basis(BPoly(curves.coefficients.transpose(0, 2, 1), curves.breaks_s))
        for curves in (setting.doppler.curves, offsets)
    )
    sweep, band, locks = Sweep(grid.step_s), Band.of(setting.config), setting.locks
    for times_s in grid.chunks(offsets.stop_s):
        nine = locks.doppler_matrix @ doppler(times_s).T + locks.offset_matrix @ planned(times_s).T
        sweep.add(times_s, nine, band)
        progress(sweep.steps / grid.stop)
    # A failed certificate has said it all; magnitudes and signed margins may then disagree.
    return sweep, [] if certificate.failing.size else sweep.problems(certificate.least_hz)
