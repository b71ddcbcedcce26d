"""From three spacecraft's states to the Doppler shifts of the arms between them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fpupload.common.errors import InputError
from fpupload.common.times import format_span, format_time
from fpupload.common.types import Floats
from fpupload.orbits.doppler import MIN_STATES, Arc, check_no_gap, gap_error

LIGHT_M_PER_S = 299_792_458.0
_ARMS = ((1, 2), (0, 2), (0, 1))
_SAME_EPOCH_S = 1e-4
_SEAM_S = 1.001
"""Files often start the segment after a manoeuvre up to a second late."""
_SAME_VELOCITY_M_PER_S = 2e-4


@dataclass(frozen=True, eq=False)
class Segment:
    """States (n, 6) in m and m/s with no manoeuvre among them, of use from start to stop."""

    place: str
    frame: str
    centre: str
    times_s: Floats
    states: Floats
    start_s: float
    stop_s: float


def doppler_arcs(
    spacecraft: Sequence[Sequence[Segment]], wavelength_m: float
) -> tuple[list[Arc], float]:
    """The Doppler values between manoeuvres, and the light time along the longest arm."""
    _check_frames([segment for segments in spacecraft for segment in segments])
    chains = [_chain(segments) for segments in spacecraft]
    start_s = max(chain[0].start_s for chain in chains)
    stop_s = min(chain[-1].stop_s for chain in chains)
    if start_s >= stop_s:
        spans = (f"{c[0].place} covers {format_span(c[0].start_s, c[-1].stop_s)}" for c in chains)
        raise InputError("the three orbits share no time: " + "; ".join(spans))
    edges_s = [start_s]
    for edge_s in sorted(segment.stop_s for chain in chains for segment in chain):
        if edges_s[-1] + _SEAM_S < edge_s < stop_s - _SEAM_S:
            edges_s.append(edge_s)
    arcs, longest_m = [], 0.0
    for begin_s, end_s in itertools.pairwise([*edges_s, stop_s]):
        trio = [next(s for s in chain if s.stop_s > (begin_s + end_s) / 2) for chain in chains]
        outer = begin_s == start_s, end_s == stop_s
        times_s, states, doubt_m_per_s = _on_one_grid(trio, outer)
        begin_s = max(begin_s, times_s[0]) if outer[0] else begin_s
        end_s = min(end_s, times_s[-1]) if outer[1] else end_s
        if begin_s >= end_s:
            raise InputError(f"{trio[0].place}: the three orbits share too few states")
        rates = []
        for first, second in _ARMS:
            apart = states[first] - states[second]
            distance_m = np.linalg.norm(apart[:, :3], axis=1)
            if distance_m.min() < 1:
                raise InputError(
                    f"{trio[first].place} and {trio[second].place} hold the same trajectory: "
                    "the same file twice? Each spacecraft needs its own"
                )
            rates.append((apart[:, :3] * apart[:, 3:]).sum(axis=1) / distance_m)
            longest_m = max(longest_m, float(distance_m.max()))
        shifts_hz = -np.array(rates) / wavelength_m
        arcs.append(Arc(times_s, shifts_hz, begin_s, end_s, doubt_m_per_s / wavelength_m))
    return arcs, longest_m / LIGHT_M_PER_S


def _check_frames(segments: list[Segment]) -> None:
    first = segments[0]
    for other in segments:
        for what, ours, theirs in (
            ("frames (REF_FRAME)", first.frame, other.frame),
            ("centres (CENTER_NAME)", first.centre, other.centre),
        ):
            if ours != theirs:
                raise InputError(
                    f"mixed {what}: {first.place} has {ours}, and {other.place} has {theirs}"
                )


def _chain(segments: Sequence[Segment]) -> list[Segment]:
    """Check that segments follow on, and join one too short to stand alone to its neighbour."""
    chain = [segments[0]]
    for segment in segments[1:]:
        last = chain[-1]
        if segment.start_s > last.stop_s + _SEAM_S:
            raise gap_error(segment.place, last.stop_s, segment.start_s)
        if segment.start_s < last.stop_s - _SEAM_S:
            raise InputError(
                f"{segment.place}: epochs are out of order: the segment starts at "
                f"{format_time(segment.start_s)} TAI, before the one above it ends"
            )
        seamless = (
            abs(segment.times_s[0] - last.times_s[-1]) < _SAME_EPOCH_S
            and np.abs(segment.states[0, 3:] - last.states[-1, 3:]).max() < _SAME_VELOCITY_M_PER_S
        )
        if seamless and min(len(last.times_s), len(segment.times_s)) < MIN_STATES:
            chain[-1] = Segment(
                last.place,
                last.frame,
                last.centre,
                np.concatenate([last.times_s, segment.times_s[1:]]),
                np.concatenate([last.states, segment.states[1:]]),
                last.start_s,
                segment.stop_s,
            )
        else:
            chain.append(segment)
    for segment in chain:
        if len(segment.times_s) < MIN_STATES:
            raise InputError(
                f"{segment.place}: only {len(segment.times_s)} states; sampling is too coarse, a "
                f"segment needs at least {MIN_STATES}"
            )
        check_no_gap(segment.times_s, segment.place)
    return chain


def _on_one_grid(
    trio: list[Segment], outer: tuple[bool, bool]
) -> tuple[Floats, list[Floats], float]:
    """Common times, each spacecraft's states at them, and the doubt that this adds to a rate.

    Arm rates are thousands of times smaller than orbital speeds, and so far easier to interpolate.
    The sparsest file therefore keeps its epochs, and the others are brought to them. `outer` says
    which ends are the whole orbit's, and may be cut back to such an epoch.
    """
    start_s, stop_s = max(s.times_s[0] for s in trio), min(s.times_s[-1] for s in trio)
    shared = [
        (s.times_s > start_s - _SAME_EPOCH_S) & (s.times_s < stop_s + _SAME_EPOCH_S) for s in trio
    ]
    grids = [segment.times_s[keep] for segment, keep in zip(trio, shared, strict=True)]
    sparsest = min(grids, key=len)
    if len(sparsest) >= MIN_STATES and all(
        len(grid) == len(sparsest) and np.abs(grid - sparsest).max() < _SAME_EPOCH_S
        for grid in grids
    ):
        return sparsest, [s.states[keep] for s, keep in zip(trio, shared, strict=True)], 0.0
    if len(sparsest) < 2 * MIN_STATES:
        times_s = np.linspace(start_s, stop_s, 2 * MIN_STATES)
    else:
        times_s = np.r_[start_s, sparsest, stop_s]
    resampled = [_resample(segment, times_s) for segment in trio]
    doubts = np.sort([doubt for _, doubt in resampled], axis=0)[1:].sum(axis=0)
    keep = np.ones(len(times_s), dtype=bool)
    for end, near, far in ((0, 1, 2), (-1, -2, -3)):
        if outer[end] and doubts[end] > _SAME_VELOCITY_M_PER_S:
            keep[end] = False
        elif abs(times_s[near] - times_s[end]) < abs(times_s[far] - times_s[near]) / 4:
            keep[near] = False  # two samples this close would magnify their rounding
    return times_s[keep], [states[keep] for states, _ in resampled], float(doubts[keep].max())


def _resample(segment: Segment, times_s: Floats) -> tuple[Floats, Floats]:
    """A rate must be right to a part in 1e8 of the orbital speed, hence the high degree.

    Velocities get a spline of their own: that of a Hermite curve would be kilohertz off.
    """
    from scipy.interpolate import make_interp_spline

    degree = min(7, len(segment.times_s) - 1)
    states = make_interp_spline(segment.times_s, segment.states, k=degree)(times_s)
    doubts = [
        make_interp_spline(segment.times_s, segment.states[:, 3:], k=other)(times_s) - states[:, 3:]
        for other in ((5, 9) if len(segment.times_s) > 9 else (degree - 1,))
    ]
    return states, min((np.linalg.norm(doubt, axis=1) for doubt in doubts), key=np.max)
