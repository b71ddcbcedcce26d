"""Doppler curves, and their fit to the values that an orbit file gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fpupload.common.errors import InputError
from fpupload.common.times import format_span, format_time
from fpupload.common.types import DAY_S, Floats
from fpupload.files.reading import Source
from fpupload.splines.bernstein import DEGREE
from fpupload.splines.piecewise import Piecewise, join

FIT_TOLERANCE_HZ = 250.0
"""Above the 100 Hz to which ESA's files round, so that the curves do not follow the rounding."""
MIN_STATES = 6
_INTERPOLATION_SHARE = 0.8
"""Of the allowed Doppler error. The rest is for the model, which leaves out relativity."""
_GAP_FACTOR = 4
_MAX_SHIFT_HZ = 1e10
_JUMP_HZ = 1e-3


@dataclass(frozen=True, eq=False)
class Doppler:
    """D1, D2 and D3 in Hz, for the arms 2-3, 1-3 and 1-2, against TAI."""

    curves: Piecewise
    fit_error_hz: float
    """The most that the curves miss of the file's own values."""
    light_time_s: float
    """Along the longest arm."""
    sources: tuple[Source, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def span(self) -> str:
        return format_span(self.curves.start_s, self.curves.stop_s)

    def echoes(self, delayed_terms: Floats) -> Piecewise:
        """What each beatnote lacks of a manoeuvre's jump while the news still crosses the arms.

        `delayed_terms` is (delays, 9, 3). Smooth change during a crossing is a matter for the
        error budget; a jump can be far larger, so it is followed exactly.
        """
        jumps = self.curves.jumps()
        where = np.flatnonzero(np.abs(jumps).max(axis=0) > _JUMP_HZ)
        times_s = self.curves.breaks_s[where + 1]
        arrivals_s = times_s + self.light_time_s * np.arange(len(delayed_terms))[:, None]
        breaks_s = np.union1d(arrivals_s, self.curves.breaks_s[[0, -1]])
        changes = np.zeros((len(breaks_s), 9))
        for terms, arrival_s in zip(delayed_terms[1:], arrivals_s[1:], strict=True):
            share = (terms @ jumps[:, where]).T
            np.subtract.at(changes, np.searchsorted(breaks_s, times_s), share)
            np.add.at(changes, np.searchsorted(breaks_s, arrival_s), share)
        return Piecewise.steps(breaks_s, changes.cumsum(axis=0)[:-1].T)


@dataclass(frozen=True, eq=False)
class Arc:
    """Doppler values (3, n) with no manoeuvre among them, of use from `start_s` to `stop_s`."""

    times_s: Floats
    shifts_hz: Floats
    start_s: float
    stop_s: float
    resampling_error_hz: float = 0.0


def check_no_gap(times_s: Floats, name: str) -> None:
    """A step far longer than the usual steps on both of its sides means that states are missing."""
    steps = np.diff(times_s)
    if len(steps) < 3:
        return
    usual = np.median(sliding_window_view(np.pad(steps, 5, mode="reflect"), 5), axis=1)
    gaps = np.flatnonzero(steps > _GAP_FACTOR * np.maximum(usual[:-6], usual[6:]))
    if gaps.size:
        raise gap_error(name, times_s[gaps[0]], times_s[gaps[0] + 1])


def gap_error(name: str, start_s: float, stop_s: float) -> InputError:
    return InputError(
        f"{name}: a gap of {(stop_s - start_s) / DAY_S:.3g} days with no state, from "
        f"{format_span(start_s, stop_s)}; an orbit is never guessed across a gap"
    )


def fit_arcs(arcs: list[Arc], name: str, allowed_error_hz: float) -> tuple[Piecewise, float]:
    """The Doppler curves, and the most that they miss of the given values."""
    fits = [_fit_arc(arc, name, allowed_error_hz) for arc in arcs]
    return join([curves for curves, _ in fits]), max(miss for _, miss in fits)


def _fit_arc(arc: Arc, name: str, allowed_error_hz: float) -> tuple[Piecewise, float]:
    """The quintic spline with the fewest knots that follows all values as far as they mean it."""
    times_s, values = arc.times_s, arc.shifts_hz.T
    if len(times_s) < MIN_STATES:
        raise InputError(
            f"{name}: only {len(times_s)} states from {format_span(arc.start_s, arc.stop_s)}; "
            f"sampling is too coarse, at least {MIN_STATES} are needed"
        )
    if not np.all(np.abs(values) < _MAX_SHIFT_HZ):
        raise InputError(f"{name}: gives Doppler shifts of more than 10 GHz; check the units")
    allowed_error_hz *= _INTERPOLATION_SHARE
    stride = 1 << (len(times_s).bit_length() - 1)
    while True:
        spline = _spline(times_s, values, DEGREE, stride)
        misses_hz = spline(times_s) - values
        miss_hz = float(np.abs(misses_hz).max())
        close = miss_hz <= FIT_TOLERANCE_HZ or stride == 1
        if close or (
            miss_hz <= allowed_error_hz and _only_noise(misses_hz, times_s, values, stride)
        ):
            doubt_hz, doubt_s = _doubt(spline, times_s, values, stride)
            if doubt_hz + arc.resampling_error_hz <= allowed_error_hz:
                break
            if stride == 1:
                raise InputError(
                    f"{name}: sampling is too coarse, or the values too noisy, for the error "
                    f"budget: near {format_time(doubt_s)} TAI the Doppler shifts between states "
                    f"are uncertain by about {doubt_hz + arc.resampling_error_hz:.0f} Hz, and "
                    f"doppler_error_hz leaves {allowed_error_hz:g} Hz for that. Use closer states, "
                    "start a new segment at a manoeuvre, or raise doppler_error_hz"
                )
        stride //= 2
    inner = np.unique(spline.t[(spline.t > arc.start_s) & (spline.t < arc.stop_s)])
    return Piecewise.from_bspline(spline, np.r_[arc.start_s, inner, arc.stop_s]), miss_hz


def _spline(times_s: Floats, values: Floats, degree: int, stride: int) -> Any:
    """Least squares with a knot at about every `stride`-th state; interpolation for stride 1."""
    from scipy.interpolate import make_interp_spline, make_lsq_spline

    # Wider pieces at the ends, as in a not-a-knot spline, keep the fit well conditioned there.
    edge = max(stride, degree + 1)
    if stride == 1 or len(times_s) <= degree + 1:
        return make_interp_spline(times_s, values, k=degree)
    span = len(times_s) - 1 - 2 * edge
    inner = np.linspace(edge, edge + span, max(span // stride + 1, 0)).round().astype(int)
    knots = np.r_[[times_s[0]] * (degree + 1), times_s[inner], [times_s[-1]] * (degree + 1)]
    return make_lsq_spline(times_s, values, knots, k=degree, method="norm-eq")


def _only_noise(misses_hz: Floats, times_s: Floats, values: Floats, stride: int) -> bool:
    """Twice the knots would take most of a missed signal away, and hardly any noise."""
    finer = _spline(times_s, values, DEGREE, stride // 2)
    return bool(np.std(finer(times_s) - values) > 0.9 * np.std(misses_hz))


def _doubt(spline: Any, times_s: Floats, values: Floats, stride: int) -> tuple[float, float]:
    """Estimate the error between states, and its time, from a spline of another degree."""
    other = _spline(times_s, values, 7 if len(times_s) >= 8 else 4, stride)
    middles_s = (times_s[:-1] + times_s[1:]) / 2
    difference = np.abs(spline(middles_s) - other(middles_s)).max(axis=1)
    return float(difference.max()), float(middles_s[difference.argmax()])
