"""Doppler values checked against themselves, and against the arms' lengths."""

from dataclasses import replace

import numpy as np

from fpupload.common.errors import InputError
from fpupload.common.times import format_span, format_time
from fpupload.orbits.checks.jumps import Jump, clearest_jump, fine_fit
from fpupload.orbits.states import MIN_STATES, Arc
from fpupload.splines.piecewise import Piecewise

_MAX_SHIFT_HZ = 1e10


_POSITION_ROUNDING_M = 2000.0
"""Enough for positions in whole kilometres."""


def check_shifts(arc: Arc, name: str) -> None:
    if len(arc.times_s) < MIN_STATES:
        raise InputError(
            f"{name}: only {len(arc.times_s)} states from {format_span(arc.start_s, arc.stop_s)}; "
            f"sampling is too coarse, at least {MIN_STATES} are needed"
        )
    if not np.all(np.abs(arc.shifts_hz) < _MAX_SHIFT_HZ):
        raise InputError(f"{name}: gives Doppler shifts of more than 10 GHz; check the units")


def check_no_jump(arc: Arc, name: str, allowed_hz: float, wavelength_m: float) -> None:
    """Refuse a jump or an outlier, and name the spacecraft and the time."""
    times_s = arc.times_s
    if (jump := clearest_jump(times_s, arc.shifts_hz, allowed_hz)) is None:
        return
    sizes_hz = jump.sizes(times_s, arc.shifts_hz)
    before_s, after_s = times_s[jump.index - 1 : jump.index + 1]
    size = (
        f"{sizes_hz.max():,.0f} Hz ({sizes_hz.max() * wavelength_m * 100:.2g} cm/s) in "
        f"D{sizes_hz.argmax() + 1}"
    )
    if jump.is_outlier:
        what = f"an outlier of {size} at {format_time(after_s)} TAI"
        advice = "correct or remove that line or, if it is a manoeuvre, start a new segment at it"
    else:
        what = f"a jump of {size} in the step from {format_span(before_s, after_s)}"
        advice = "if that is a manoeuvre, start a new segment of an OEM file at it"
        if any(before_s - 1 <= seam_s < after_s for seam_s in arc.seams_s):
            advice = "a gap between segments is bridged only if the states on both sides agree"
    if arc.arms:
        velocities = arc.arms.apart[..., 3:].transpose(0, 2, 1).reshape(9, -1)
        finer = replace(jump, fit=fine_fit(len(times_s)))
        changes = np.linalg.norm(finer.sizes(times_s, velocities).reshape(3, 3), axis=1)
        name = arc.arms.culprit(changes + sizes_hz * wavelength_m)
    raise InputError(
        f"{name}: {what}, and doppler_error_hz leaves {allowed_hz:g} Hz for that; {advice}"
    )


def seam_error_hz(arc: Arc) -> float:
    """By how much the values on the two sides of a gap disagree."""
    count = len(arc.times_s)
    places = np.searchsorted(arc.times_s, np.add(arc.seams_s, 1)).tolist()
    steps = [Jump(place, False, fine_fit(count)) for place in places if 0 < place < count]
    return max((float(step.sizes(arc.times_s, arc.shifts_hz).max()) for step in steps), default=0.0)


def check_against_lengths(
    arc: Arc, curves: Piecewise, allowed_hz: float, wavelength_m: float
) -> None:
    """Refuse velocities that contradict the positions.

    Over any stretch of time, an arm must grow by as much as its Doppler curve says.
    """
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
