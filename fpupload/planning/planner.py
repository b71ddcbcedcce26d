"""From Doppler curves to a plan: the paper's steps 1 to 8, with all signs searched together."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import islice

import numpy as np

from fpupload.common.config import Config
from fpupload.common.errors import Paragraph, RefusedError
from fpupload.common.records import to_json
from fpupload.common.times import format_span, format_time
from fpupload.common.types import Floats, Ints
from fpupload.constellation.limits import Band
from fpupload.constellation.scheme import Scheme, scheme_named
from fpupload.orbits.doppler import Doppler
from fpupload.planning.advice import collision, remedies, spare_hz, suggestions
from fpupload.planning.feasibility import Feasibility, allowed_patterns, pattern_of, patterns_with
from fpupload.planning.fitting import aim_hz, fit_offsets
from fpupload.planning.knot_qp import NoOffsetsError
from fpupload.planning.plan import Plan
from fpupload.planning.problem import Problem, Takeover
from fpupload.planning.ranking import by_rate
from fpupload.planning.span import knot_times

_LOOK_AHEAD_KNOTS = 64
"""Planned and then dropped, so that a short plan ends on a course that the next can continue."""
_PATTERNS_TO_TRY = 4
_RANKING_TIMES = 4096
_NEW_SIGNS = "a first load (no --after) can pick others, and its locks must be acquired anew"


def make_plan(doppler: Doppler, config: Config, takeover: Takeover | None = None) -> Plan:
    scheme = scheme_named(config.scheme)
    config = replace(config, scheme=scheme.name)
    times_s = knot_times(doppler, config)
    start_s, band = float(times_s[0]), Band.of(config)
    floors_hz = band.floors_hz + aim_hz(config, scheme, doppler, times_s[-1] - times_s[0])
    horizon_s, search, feasible, warnings = _lasting_patterns(
        doppler, config, times_s, floors_hz, takeover
    )

    ahead = int((horizon_s - start_s) // config.spacing)
    grid_s = start_s + config.spacing * np.arange(
        min(ahead, len(times_s) + _LOOK_AHEAD_KNOTS) + 1.0
    )
    overview_s = np.linspace(
        start_s, start_s + ahead * config.spacing, min(ahead + 1, _RANKING_TIMES)
    )
    failure = None
    for code in _in_order(config, search, feasible, floors_hz, doppler.curves(overview_s)):
        pattern = pattern_of(code)
        problem = Problem(
            config,
            scheme,
            pattern,
            doppler.curves,
            grid_s,
            doppler.curves(grid_s),
            (np.array(pattern.signs) * band.target_hz)[:, None],
            takeover.knot_hz if takeover else None,
        )
        try:
            offsets = fit_offsets(problem, doppler, len(times_s) - 1)
        except NoOffsetsError as error:
            failure = error
            continue
        notes, previous = (*doppler.notes, *warnings), takeover.packets if takeover else None
        return Plan(
            config, config.method, pattern, offsets, doppler, doppler.sources, notes, previous
        )
    earlier = ", take over at an earlier knot" if takeover else ""
    raise RefusedError(
        f"the limits leave room at every instant, but no spline was found that stays in it: "
        f"{failure}. Widen the band{earlier}, or use a shorter --spacing"
    )


def _lasting_patterns(
    doppler: Doppler, config: Config, times_s: Floats, floors_hz: Floats, takeover: Takeover | None
) -> tuple[float, Feasibility, Ints, list[str]]:
    """Until when signs can last, the search over that time, the patterns that do, and a warning.

    Signs cannot change without losing lock, so they are chosen for all of the orbit ahead.
    """
    curves, start_s = doppler.curves, float(times_s[0])
    codes = _candidates(config, scheme_named(config.scheme), takeover)
    horizon_s = curves.stop_s - (curves.stop_s - start_s) % config.spacing
    search = Feasibility(curves.between(start_s, horizon_s))
    if (feasible := search.feasible(floors_hz, codes)).size:
        return horizon_s, search, feasible, []
    span = Feasibility(curves.between(start_s, times_s[-1]))
    if not (feasible := span.feasible(floors_hz, codes)).size:
        raise _infeasible(doppler, config, times_s, span, codes, takeover)
    horizon_s, feasible = search.lifetime(floors_hz, feasible) or (start_s, feasible)
    horizon_s = max(horizon_s, float(times_s[-1]))  # lifetimes are only as fine as the samples
    warning = (
        f"these signs keep the limits only until {format_time(round(horizon_s))} TAI, before the "
        "orbit ends; changing signs then means acquiring the locks anew"
    )
    return horizon_s, Feasibility(curves.between(start_s, horizon_s)), feasible, [warning]


def _candidates(config: Config, scheme: Scheme, takeover: Takeover | None) -> Ints:
    codes = allowed_patterns(config, scheme)
    if takeover:
        codes = np.intersect1d(
            codes, patterns_with(scheme, asdict(takeover.pattern.in_paper(scheme)))
        )
        if not codes.size:
            raise RefusedError(f"a running load cannot change its signs; {_NEW_SIGNS}")
    return codes


def _in_order(
    config: Config, search: Feasibility, codes: Ints, floors_hz: Floats, doppler_hz: Floats
) -> Iterator[int]:
    """The best few by the chosen measure. Those with most slack come last, if not first."""
    target_hz = Band.of(config).target_hz
    tried = []
    if config.choose == "rate":
        for code in islice(
            by_rate(codes, search, floors_hz, target_hz, doppler_hz), _PATTERNS_TO_TRY
        ):
            tried.append(code)
            yield code
    roomiest = np.setdiff1d(search.slack(floors_hz, codes)[1], tried).astype(int)
    yield from islice(by_rate(roomiest, search, floors_hz, target_hz, doppler_hz), _PATTERNS_TO_TRY)


def _infeasible(
    doppler: Doppler,
    config: Config,
    times_s: Floats,
    search: Feasibility,
    codes: Ints,
    takeover: Takeover | None,
) -> RefusedError:
    scheme = scheme_named(config.scheme)
    aim, floors_hz = (
        aim_hz(config, scheme, doppler, times_s[-1] - times_s[0]),
        Band.of(config).floors_hz,
    )
    worst = collision(search, floors_hz, *search.slack(floors_hz, codes))
    options = suggestions(
        remedies(search, config, aim + spare_hz(doppler, config), codes), config, times_s[0]
    )
    lifetime = search.lifetime(floors_hz + aim, codes)
    which = "the running load's signs" if takeover else "the best signs"
    lines = [
        f"no offsets keep {config.fmin:g}-{config.fmax:g} MHz with epsilon {config.epsilon:g} MHz "
        f"from {format_span(times_s[0], times_s[-1])}.",
        f"With {which} the slack is {worst.slack_mhz:.3f} MHz, and guard and error budget need "
        f"{aim.max() / 1e6:.3g} MHz. At {worst.time_tai} TAI these limits collide: "
        f"{', '.join(worst.limits)}.",
        f"The longest-lived fixed signs last until {format_time(round(lifetime[0]))} TAI."
        if lifetime
        else "The limits already collide at the start.",
    ]
    if takeover:
        lines.append(f"If the signs must change: {_NEW_SIGNS}.")
    if options:
        lines += ["Any one of these options works:", *(f"  {option}" for option in options)]
    else:
        lines.append("No single change of --fmax, --fmin, --epsilon or --days is enough.")
    return RefusedError(Paragraph.of(lines), {"collision": to_json(worst), "suggestions": options})
