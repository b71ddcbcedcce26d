"""Offsets for one pattern: aim at the guard, check between the knots, tighten, solve again."""

import numpy as np

from fpupload.common.config import Config
from fpupload.common.times import format_time
from fpupload.common.types import MHZ, Floats
from fpupload.constellation.budget import error_budget, total
from fpupload.constellation.limits import LIMIT_NAMES, Band
from fpupload.constellation.scheme import Scheme
from fpupload.orbits.doppler import Doppler
from fpupload.planning.knot_qp import NoOffsetsError
from fpupload.planning.pchip_method import solve_pchip
from fpupload.planning.problem import Problem
from fpupload.splines.piecewise import Piecewise, stack

_HEADROOM_HZ = 500.0
_ROUNDS = 20
_RAMP_KNOTS = 16


def aim_hz(config: Config, scheme: Scheme, doppler: Doppler, length_s: float) -> Floats:
    """(24,): the guard, or more where a table of this length can expect a larger error budget."""
    doppler_rates = doppler.curves.derivative().magnitude_bound()
    rates = np.concatenate([doppler_rates, np.full(5, 2 * doppler_rates.max())])
    budget = error_budget(
        config, scheme, rates, doppler.fit_error_hz, doppler.light_time_s, length_s
    )
    return np.asarray(np.maximum(config.guard * MHZ, total(budget) + _HEADROOM_HZ))


def fit_offsets(problem: Problem, doppler: Doppler, pieces: int) -> Piecewise:
    """The first `pieces` of the problem's span. The rest is only there to be steered towards."""
    config, scheme = problem.config, problem.scheme
    if config.method == "smooth":
        from fpupload.planning.smooth_method import solve_smooth as solve
    else:
        solve = solve_pchip
    floors_hz, rows = Band.of(config).floors_hz, problem.pattern.rows
    echoes = doppler.echoes(scheme.delayed_terms[:, :, :3])
    length_s = pieces * config.spacing
    aims_hz = _aims_at_knots(problem, aim_hz(config, scheme, doppler, length_s), floors_hz)
    for _ in range(_ROUNDS):
        knots = solve(problem, floors_hz[:, None] + aims_hz)
        offsets = Piecewise.from_knots(problem.times_s[0], config.spacing, knots[..., : pieces + 1])
        curves = stack([doppler.curves, offsets, echoes])
        rates = curves.derivative().magnitude_bound()[:8]
        budget = error_budget(
            config, scheme, rates, doppler.fit_error_hz, doppler.light_time_s, length_s
        )
        spare = curves.mapped(
            rows @ np.hstack([scheme.matrix, np.eye(9)]), -floors_hz - total(budget)
        )
        first_cells = np.searchsorted(spare.breaks_s, offsets.breaks_s[:-1])
        # The least coefficient bounds each piece from below; one hertz covers the rounding.
        short_hz = 1 - np.minimum.reduceat(spare.coefficients.min(axis=0), first_cells, axis=1)
        if short_hz.max() <= 0:
            return offsets
        kept_hz = (
            rows @ scheme.matrix @ np.vstack([problem.doppler_hz, knots[0]]) - floors_hz[:, None]
        )
        limit, piece = np.nonzero(short_hz > 0)
        for knot in (piece, piece + 1):
            raised = kept_hz[limit, knot] + short_hz[limit, piece] + _HEADROOM_HZ
            np.maximum.at(aims_hz, (limit, knot), raised)
    worst, where = np.unravel_index(short_hz.argmax(), short_hz.shape)
    raise NoOffsetsError(
        f"{LIMIT_NAMES[worst]} stays {short_hz.max():.0f} Hz short of the error budget after the "
        f"knot at {format_time(offsets.breaks_s[where])} TAI"
    )


def _aims_at_knots(problem: Problem, aim: Floats, floors_hz: Floats) -> Floats:
    """(24, n). A take-over may start inside the guard, and is given time to get out of it."""
    aim = aim[:, None]
    count = len(problem.times_s)
    if problem.first_knot_hz is None:
        return np.repeat(aim, count, axis=1)
    p, d, e = problem.first_knot_hz[:, :, None]
    ahead = np.arange(min(count, 3))
    drifting = np.vstack([problem.doppler_hz[:, ahead], p + 5 * d * ahead + 10 * e * ahead**2])
    kept_hz = (problem.pattern.rows @ problem.scheme.matrix @ drifting).min(axis=1) - floors_hz
    lack_hz = np.maximum(aim - np.maximum(kept_hz, 0)[:, None], 0)
    done = np.minimum(np.arange(count) / _RAMP_KNOTS, 1)
    return np.asarray(aim - lack_hz * (1 - done**2 * (3 - 2 * done)))
