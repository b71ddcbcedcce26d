"""Doppler curves fitted to the values that an orbit gives, if those agree with themselves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.common.times import format_span, format_time
from fpupload.common.types import Floats
from fpupload.orbits.arms import Arms
from fpupload.orbits.jumps import Fault, fine_fit, worst_fault
from fpupload.splines.bernstein import DEGREE
from fpupload.splines.piecewise import Piecewise, join

FIT_TOLERANCE_HZ = 250.0
"""Above the 100 Hz to which ESA's files round, so that the curves do not follow the rounding."""
MIN_STATES = 6
_INTERPOLATION_SHARE = 0.8
"""Of the allowed Doppler error. The rest is for the model, which leaves out relativity."""
_MAX_SHIFT_HZ = 1e10
_POSITION_ROUNDING_M = 2000.0
"""Enough for positions in whole kilometres."""


@dataclass(frozen=True, eq=False)
class Arc:
    """Doppler values (3, n) with no manoeuvre among them, of use from `start_s` to `stop_s`."""

    times_s: Floats
    shifts_hz: Floats
    start_s: float
    stop_s: float
    resampling_error_hz: float = 0.0
    arms: Arms | None = None
    """None for a table."""
    seams_s: tuple[float, ...] = ()
    """The last epoch before each gap between segments."""


def fit_arcs(arcs: list[Arc], name: str, config: Config) -> tuple[Piecewise, float]:
    """The Doppler curves, and the most that they miss of the given values and at seams."""
    allowed_hz, wavelength_m = config.doppler_error_hz, config.wavelength * 1e-9
    parts, errors_hz = [], []
    for arc in arcs:
        _check_values(arc, name)
        _check_no_jump(arc, name, allowed_hz * _INTERPOLATION_SHARE, wavelength_m)
        curves, miss_hz = _fit_arc(arc, name, allowed_hz * _INTERPOLATION_SHARE)
        _check_against_lengths(arc, curves, allowed_hz + miss_hz, wavelength_m)
        parts.append(curves)
        errors_hz.append(miss_hz + _seam_error_hz(arc))
    return join(parts), max(errors_hz)


def _check_values(arc: Arc, name: str) -> None:
    if len(arc.times_s) < MIN_STATES:
        raise InputError(
            f"{name}: only {len(arc.times_s)} states from {format_span(arc.start_s, arc.stop_s)}; "
            f"sampling is too coarse, at least {MIN_STATES} are needed"
        )
    if not np.all(np.abs(arc.shifts_hz) < _MAX_SHIFT_HZ):
        raise InputError(f"{name}: gives Doppler shifts of more than 10 GHz; check the units")


def _check_no_jump(arc: Arc, name: str, allowed_hz: float, wavelength_m: float) -> None:
    times_s = arc.times_s
    if (fault := worst_fault(times_s, arc.shifts_hz, allowed_hz)) is None:
        return
    sizes_hz = fault.sizes(times_s, arc.shifts_hz)
    before_s, after_s = times_s[fault.index - 1 : fault.index + 1]
    size = (
        f"{sizes_hz.max():,.0f} Hz ({sizes_hz.max() * wavelength_m * 100:.2g} cm/s) in "
        f"D{sizes_hz.argmax() + 1}"
    )
    if fault.is_outlier:
        what = f"an outlier of {size} at {format_time(after_s)} TAI"
        advice = "correct or remove that line or, if it is a manoeuvre, start a new segment at it"
    else:
        what = f"a jump of {size} in the step from {format_span(before_s, after_s)}"
        advice = "if that is a manoeuvre, start a new segment of an OEM file at it"
        if any(before_s - 1 <= seam_s < after_s for seam_s in arc.seams_s):
            advice = "a gap between segments is bridged only if the states on both sides agree"
    if arc.arms:
        velocities = arc.arms.apart[..., 3:].transpose(0, 2, 1).reshape(9, -1)
        finer = replace(fault, fit=fine_fit(len(times_s)))
        changes = np.linalg.norm(finer.sizes(times_s, velocities).reshape(3, 3), axis=1)
        name = arc.arms.culprit(changes + sizes_hz * wavelength_m)
    raise InputError(
        f"{name}: {what}, and doppler_error_hz leaves {allowed_hz:g} Hz for that; {advice}"
    )


def _seam_error_hz(arc: Arc) -> float:
    """By how much the values on the two sides of a gap disagree."""
    count = len(arc.times_s)
    places = np.searchsorted(arc.times_s, np.add(arc.seams_s, 1)).tolist()
    steps = [Fault(place, False, fine_fit(count)) for place in places if 0 < place < count]
    return max((float(step.sizes(arc.times_s, arc.shifts_hz).max()) for step in steps), default=0.0)


def _check_against_lengths(
    arc: Arc, curves: Piecewise, allowed_hz: float, wavelength_m: float
) -> None:
    """Over any stretch of time, an arm must grow by as much as its Doppler curve says."""
    used = (arc.times_s >= arc.start_s) & (arc.times_s <= arc.stop_s)
    if arc.arms is None or used.sum() < 2:
        return
    times_s = arc.times_s[used]
    surplus_m = arc.arms.lengths_m[:, used] + wavelength_m * curves.integral()(times_s)
    allowed_m = allowed_hz * wavelength_m * (times_s - times_s[0])
    gains_m = np.array([surplus_m, -surplus_m]) - allowed_m
    excess_m = (gains_m - np.minimum.accumulate(gains_m, axis=2)).max(axis=0)
    if excess_m.max() > _POSITION_ROUNDING_M:
        at = int((excess_m.max(axis=0) > _POSITION_ROUNDING_M).argmax())
        arm = int(excess_m[:, at].argmax())
        raise InputError(
            f"{arc.arms.ends(arm)}: the velocities contradict the positions: by "
            f"{format_time(times_s[at])} TAI the distance between the two has changed by "
            f"{abs(surplus_m[arm, at] - surplus_m[arm, 0]) / 1e3:,.1f} km more or less than they "
            "say. Check both, and start a new segment at each manoeuvre"
        )


def _fit_arc(arc: Arc, name: str, allowed_error_hz: float) -> tuple[Piecewise, float]:
    """The quintic spline with the fewest knots that follows all values as far as they mean it."""
    times_s, values = arc.times_s, arc.shifts_hz.T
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
