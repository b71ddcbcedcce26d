"""The slew of a switch: the straight way from one knot to another, as fast as is allowed."""

import numpy as np

from fpupload.common.config import Config
from fpupload.common.types import Floats, Ints

_RATE_SHARE = 0.999
"""Of `max_rate_hz_per_s`, which leaves room for rounding."""
_EASING_STEPS = 4
"""Of a slew's steps between Bernstein coefficients, two at each end belong to the knots there."""


def slew_pieces(change_hz: Floats, config: Config) -> Ints:
    """The fewest pieces for changes (5, ...) of the offsets, by the onboard test of the rate."""
    step_hz = _RATE_SHARE * config.max_rate_hz_per_s * config.spacing / 5
    steps = np.abs(change_hz).max(axis=0) / step_hz + _EASING_STEPS
    return np.asarray(np.ceil(steps / 5), dtype=int)


def slew_knots(first: Floats, last: Floats, pieces: int, config: Config) -> Floats | None:
    """The knots (3, 5, pieces - 1) between two (3, 5); None if the slew would be too fast.

    Its Bernstein coefficients lie evenly on a straight line, so that it keeps every convex limit
    which the ends of that line keep.
    """
    (p0, d0, e0), (p1, d1, e1) = first, last
    begin_hz, end_hz = p0 + 2 * d0 + e0, p1 - 2 * d1 + e1
    if slew_pieces(end_hz - begin_hz, config) > pieces:
        return None
    step_hz = (end_hz - begin_hz)[:, None] / (5 * pieces - _EASING_STEPS)
    p = begin_hz[:, None] + step_hz * (5 * np.arange(1, pieces) - _EASING_STEPS / 2)
    return np.stack([p, np.broadcast_to(step_hz, p.shape), np.zeros_like(p)])
