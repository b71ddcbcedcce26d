"""Offsets for a route: aim at the guard, check between the knots, tighten, solve again."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fpupload.common.config import Config
from fpupload.common.times import format_time
from fpupload.common.types import Floats, Ints
from fpupload.constellation.budget import Budget
from fpupload.constellation.limit_rows import ROW_LIMITS, margin_curves
from fpupload.constellation.limits import LIMIT_NAMES, Band, Pattern
from fpupload.constellation.switching import Switch, spans_s
from fpupload.planning.goal import HEADROOM_HZ, Goal
from fpupload.planning.knot_qp import NoOffsetsError
from fpupload.planning.offsets.pchip_method import solve_pchip
from fpupload.planning.offsets.problem import LegProblem
from fpupload.planning.signs.routes import Leg, Route
from fpupload.planning.slew_timing import slew_knots
from fpupload.splines.piecewise import Piecewise

_ROUNDS = 20
_RAMP_KNOTS = 16
_LOOK_AHEAD_KNOTS = 64
"""Planned and then dropped, so that a turn ends on a course that it could continue."""
_LOOK_BACK_KNOTS = 16


@dataclass(frozen=True, eq=False)
class FittedRoute:
    """The offsets that fly a route, and the switches in and beyond their span."""

    pattern: Pattern
    offsets: Piecewise
    switches: tuple[Switch, ...]
    next_switch: Switch | None


class _LegSolver:
    """Solves one leg alone, and somewhat past its ends: no smoothing reaches across a switch."""

    def __init__(self, goal: Goal, leg: Leg, end: int, is_first: bool, is_last: bool) -> None:
        self.pattern, config = leg.pattern, goal.config
        self.first = leg.begin - min(_LOOK_BACK_KNOTS, (leg.begin - leg.feasible_from) // 2)
        # Before a switch, stay clear of the knot at which this pattern runs out of room.
        ahead = (leg.feasible_until - end) // (1 if is_last else 2)
        wanted = _LOOK_AHEAD_KNOTS + 1 if is_last else _LOOK_AHEAD_KNOTS
        last = max(end + min(wanted, ahead), self.first + 1)
        times_s = goal.start_s + config.spacing * np.arange(self.first, last + 1.0)
        self.problem = LegProblem(
            config,
            goal.scheme,
            leg.pattern,
            goal.doppler.curves,
            times_s,
            goal.doppler.curves(times_s),
            leg.pattern.signed(Band.of(config).target_hz),
            goal.takeover.knot_hz if goal.takeover and is_first else None,
        )
        self.floors_hz = Band.of(config).floors_hz
        self.aims_hz = _aims_at_knots(self.problem, goal.aim_hz, self.floors_hz)

    @cached_property
    def solved(self) -> Floats:
        if self.problem.config.method == "smooth":
            from fpupload.planning.offsets.smooth_method import solve_smooth as solve
        else:
            solve = solve_pchip
        return solve(self.problem, self.floors_hz[:, None] + self.aims_hz)

    def knots(self, first: int, last: int) -> Floats:
        if last - self.first >= self.solved.shape[2]:
            raise NoOffsetsError("a slew does not end before the next switch or the orbit does")
        return self.solved[..., first - self.first : last - self.first + 1]

    def tighten(self, limits: Ints, knots: Ints, short_hz: Floats) -> None:
        problem, columns = self.problem, knots - self.first
        beatnotes_hz = problem.scheme.matrix @ np.vstack([problem.doppler_hz, self.solved[0]])
        kept_hz = self.pattern.rows @ beatnotes_hz - self.floors_hz[:, None]
        np.maximum.at(
            self.aims_hz, (limits, columns), kept_hz[limits, columns] + short_hz + HEADROOM_HZ
        )
        del self.solved


def fit_route(goal: Goal, route: Route) -> FittedRoute:
    """The offsets for a route.

    Over the goal's span, or on to the end of a slew in which that span would end.
    """
    spacing_s, pieces = goal.config.spacing, len(goal.times_s) - 1
    legs = [leg for index, leg in enumerate(route) if leg.begin < pieces or not index]
    ends = [*(leg.begin for leg in legs[1:]), pieces]
    solvers = [
        _LegSolver(goal, leg, end, is_first=index == 0, is_last=index == len(route) - 1)
        for index, (leg, end) in enumerate(zip(legs, ends, strict=True))
    ]
    for _ in range(_ROUNDS):
        knots, spans = _joined(solvers, ends, goal.config)
        offsets = Piecewise.from_knots(goal.start_s, spacing_s, knots)
        switches = tuple(
            Switch(offsets.breaks_s[before[1]], offsets.breaks_s[after[0]], solver.pattern)
            for (before, after), solver in zip(itertools.pairwise(spans), solvers[1:], strict=True)
        )
        short_hz = _shortfall_hz(goal, offsets, route[0].pattern, switches)
        if short_hz.max() <= 0:
            later = [(goal.start_s + spacing_s * leg.begin, leg) for leg in route[len(legs) :]]
            foreseen = (Switch(at_s, at_s + spacing_s, leg.pattern) for at_s, leg in later)
            return FittedRoute(route[0].pattern, offsets, switches, next(foreseen, None))
        _tighten(solvers, spans, short_hz)
    row, piece = np.unravel_index(short_hz.argmax(), short_hz.shape)
    raise NoOffsetsError(
        f"{LIMIT_NAMES[ROW_LIMITS[row]]} stays {short_hz.max():.0f} Hz short of the error budget "
        f"after the knot at {format_time(offsets.breaks_s[piece])} TAI"
    )


def _joined(
    solvers: list[_LegSolver], ends: list[int], config: Config
) -> tuple[Floats, list[tuple[int, int]]]:
    """All knots, with the shortest slews, and the first and last knot of each stretch."""
    parts, spans = [solvers[0].knots(0, ends[0])], [(0, ends[0])]
    for solver, (begin, end) in zip(solvers[1:], itertools.pairwise(ends), strict=True):
        first, slew = begin, None
        while slew is None:
            first += 1
            arrival = solver.knots(first, first)[..., 0]
            slew = slew_knots(parts[-1][..., -1], arrival, first - begin, config)
        if first > end and solver is not solvers[-1]:
            raise NoOffsetsError("a slew does not end before the next switch")
        spans.append((first, max(first, end)))
        parts += [slew, solver.knots(*spans[-1])]
    return np.concatenate(parts, axis=2), spans


def _shortfall_hz(
    goal: Goal, offsets: Piecewise, first: Pattern, switches: Sequence[Switch]
) -> Floats:
    """What each of the 30 rows lacks of its error budget in each piece, with slews as outages."""
    scheme, doppler, slews_s = goal.scheme, goal.doppler, spans_s(switches)
    curves, echoes = doppler.stacked_with(offsets, scheme.delayed_terms)
    budget = Budget.along(goal.error_sources, curves, slews_s, goal.start_s)
    beatnotes = Piecewise(
        curves.breaks_s, scheme.matrix @ curves.coefficients + echoes.coefficients
    )
    patterns = [first, *(switch.pattern for switch in switches)]
    margins = margin_curves(beatnotes, Band.of(goal.config), scheme, patterns, slews_s)
    spare = budget.taken_from(margins, ROW_LIMITS)
    first_cells = np.searchsorted(spare.breaks_s, offsets.breaks_s[:-1])
    # The least coefficient bounds each piece from below; one hertz covers the rounding.
    return np.asarray(1 - np.minimum.reduceat(spare.coefficients.min(axis=0), first_cells, axis=1))


def _tighten(solvers: list[_LegSolver], spans: list[tuple[int, int]], short_hz: Floats) -> None:
    """Raise the aims where a margin falls short.

    At the knots on both sides of each piece that falls short, or of the slew that it is in.
    """
    rows, pieces = np.nonzero(short_hz > 0)
    limits, lacks_hz = np.tile(ROW_LIMITS[rows], 2), np.tile(short_hz[rows, pieces], 2)
    planned = np.concatenate([np.arange(first, last + 1) for first, last in spans])
    after = np.searchsorted(planned, pieces, side="right")
    knots = planned[np.r_[after - 1, after]]
    for solver, (first, last) in zip(solvers, spans, strict=True):
        if (in_leg := (knots >= first) & (knots <= last)).any():
            solver.tighten(limits[in_leg], knots[in_leg], lacks_hz[in_leg])


def _aims_at_knots(problem: LegProblem, aim: Floats, floors_hz: Floats) -> Floats:
    """The margins (24, n) to aim for at each knot.

    A take-over may start inside the guard, and is given time to get out of it.
    """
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
