"""Doppler curves fitted to the values that an orbit gives, if those agree with themselves."""

import math
from typing import Any

import numpy as np

from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.common.times import format_time
from fpupload.common.types import Floats
from fpupload.orbits.checks.arc_checks import (
    check_against_lengths,
    check_no_jump,
    check_shifts,
    seam_error_hz,
)
from fpupload.orbits.states import Arc
from fpupload.splines.bernstein import DEGREE
from fpupload.splines.piecewise import Piecewise, join

FIT_TOLERANCE_HZ = 250.0
"""Above the 100 Hz to which ESA's files round, so that the curves do not follow the rounding."""
_INTERPOLATION_SHARE = 0.8
"""Of the allowed Doppler error. The rest is for the model, which leaves out relativity."""


def fit_arcs(arcs: list[Arc], name: str, config: Config) -> tuple[Piecewise, float]:
    """The Doppler curves, and the most that they miss of the given values and at seams."""
    allowed_hz, wavelength_m = config.doppler_error_hz, config.wavelength * 1e-9
    parts, errors_hz = [], []
    for arc in arcs:
        check_shifts(arc, name)
        check_no_jump(arc, name, allowed_hz * _INTERPOLATION_SHARE, wavelength_m)
        curves, miss_hz = _fit_arc(arc, name, allowed_hz * _INTERPOLATION_SHARE)
        check_against_lengths(arc, curves, allowed_hz + miss_hz, wavelength_m)
        parts.append(curves)
        errors_hz.append(miss_hz + seam_error_hz(arc))
    return join(parts), max(errors_hz)


def _fit_arc(arc: Arc, name: str, allowed_error_hz: float) -> tuple[Piecewise, float]:
    """The quintic spline with the fewest knots that follows all values as far as they mean it."""
    times_s, values = arc.times_s, arc.shifts_hz.T
    stride = 2 ** math.floor(math.log2(len(times_s)))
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
    """Whether what a spline misses is noise.

    Twice the knots would take most of a missed signal away, and hardly any noise.
    """
    finer = _spline(times_s, values, DEGREE, stride // 2)
    return bool(np.std(finer(times_s) - values) > 0.9 * np.std(misses_hz))


def _doubt(spline: Any, times_s: Floats, values: Floats, stride: int) -> tuple[float, float]:
    """Estimate the error between states, and its time, from a spline of another degree."""
    other = _spline(times_s, values, 7 if len(times_s) >= 8 else 4, stride)
    middles_s = (times_s[:-1] + times_s[1:]) / 2
    difference = np.abs(spline(middles_s) - other(middles_s)).max(axis=1)
    return float(difference.max()), float(middles_s[difference.argmax()])
