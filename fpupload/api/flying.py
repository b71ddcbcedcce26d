"""The commands that judge a plan or a load against an orbit."""

import itertools
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from fpupload.api.arguments import Orbit, no_progress, orbit_paths, other_orbit
from fpupload.api.result import Result
from fpupload.common import caps
from fpupload.common.config import HARDWARE_KEYS, Config
from fpupload.common.errors import InputError, RefusedError
from fpupload.common.times import format_span, parse_time
from fpupload.common.types import DAY_S, SPACECRAFT, Json, PathLike, Progress
from fpupload.common.writing import write_file
from fpupload.export.samples import csv_recorder
from fpupload.orbits.doppler import Doppler
from fpupload.uplink.folder import Load, check_output_file, read_load, read_plan_or_load
from fpupload.uplink.packing import setting_of, span_of
from fpupload.verification.certificate import Certificate
from fpupload.verification.link import Faults
from fpupload.verification.shape import check_shape
from fpupload.verification.simulation import Constellation, Leg, constellation_of, deliver, fly
from fpupload.verification.sweep import Grid, cross_check
from fpupload.verification.timeline import Clock

_MAX_DRIFT = 1e-3
_MAX_OFFSET_S = 1e8


def validate(
    plan: PathLike,
    orbit: Orbit | None = None,
    *,
    step: float | None = None,
    epoch: str | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Certify a plan, on its own Doppler curves or on an orbit, and cross-check it by sampling."""
    stored, load = read_plan_or_load(Path(plan))
    doppler = other_orbit(orbit, stored.config, epoch) or stored.doppler
    start_s, stop_s, problems = _covered(stored.offsets.start_s, stored.offsets.stop_s, doppler)
    grid = Grid.over(start_s, stop_s, step, stored.config.spacing)
    setting, offsets = (
        replace(setting_of(stored), doppler=doppler),
        stored.offsets.between(start_s, stop_s),
    )
    certificate = Certificate.of(setting, offsets)
    shape = check_shape(stored.offsets, stored.scheme, stored.config.unit_hz, stored.monotone_from)
    sweep, disagreements = cross_check(setting, offsets, certificate, grid, progress)
    data = {
        "span": span_of(start_s, stop_s),
        "config": stored.config.to_json(),
        "signs": stored.pattern.to_json(stored.scheme),
        "certificate": certificate.to_json(),
        "shape": shape.to_json(),
        "sweep": sweep.to_json(),
    }
    problems += [
        *(load.problems if load else ()),
        *certificate.problems(),
        *shape.problems,
        *disagreements,
    ]
    return Result(data, problems, tuple(dict.fromkeys((*stored.notes, *doppler.notes))))


def simulate(
    load: PathLike,
    orbit: Orbit | None = None,
    *,
    then: Sequence[PathLike] = (),
    step: float | None = None,
    start: str | None = None,
    days: float | None = None,
    csv: PathLike | None = None,
    telemetry: PathLike | None = None,
    epoch: str | None = None,
    light_time: bool = True,
    clock_offsets: Sequence[float] | None = None,
    clock_drifts: Sequence[float] = (0.0, 0.0, 0.0),
    lose: float = 0.0,
    repeat: float = 0.0,
    reorder: float = 0.0,
    truncate: float = 0.0,
    flip: float = 0.0,
    seed: int = 0,
    retries: int = 0,
    missed_by: Sequence[int] = (),
    progress: Progress = no_progress,
) -> Result:
    """Fly a load, and those in `then`, through the onboard models and check every limit.

    `lose` to `flip` are each packet's chances of a fault. The spacecraft in `missed_by` get nothing
    of the last load. `start` and `days` narrow the span that is checked.
    """
    faults = Faults(lose, repeat, reorder, truncate, flip, seed, retries)
    for path in filter(None, (csv, telemetry)):
        check_output_file(Path(path), *orbit_paths(orbit or ()))
    loads = [read_load(Path(folder)) for folder in (load, *then)]
    config = loads[0].plan.config
    doppler = other_orbit(orbit, config, epoch)
    legs = _legs(loads, doppler, missed_by)
    checked, problems = _narrowed(legs, start, days)
    grid = Grid.over(checked[0].start_s, checked[-1].stop_s, step, config.spacing)
    if csv and grid.stop > caps.CSV_ROWS:
        raise InputError(
            f"{csv}: {grid.stop:,} rows are more than the limit of {caps.CSV_ROWS:,}; give a "
            "longer "
            "--step or fewer --days"
        )

    links = deliver(legs, _clocks(config, clock_offsets, clock_drifts, legs[0].start_s), faults)
    problems += [problem for stored in loads for problem in stored.problems]
    problems += [problem for link in links for problem in link.problems]
    data: Json = {
        "span": span_of(checked[0].start_s, checked[-1].stop_s),
        "spacecraft": [link.to_json() for link in links],
    }
    notes = list(doppler.notes if doppler else ())
    constellation = constellation_of(links, legs[0])
    if isinstance(constellation, Constellation):
        whole = grid.start_s % 1 == 0 and grid.step_s % 1 == 0
        recorder = (
            csv_recorder(Path(csv), constellation.locks.lasers, whole) if csv else nullcontext()
        )
        with recorder as record:
            facts, found = fly(
                constellation,
                checked,
                grid,
                light_time=light_time,
                record=record,
                progress=progress,
            )
        data |= facts
        problems += found
    else:
        data["first_lock_lost"] = constellation
        problems.append(f"the constellation never locks: {constellation['cause']}")
        if csv:
            notes.append(f"{csv} is not written, as there are no beatnotes")
    if telemetry:
        write_file(Path(telemetry), b"".join(r.to_bytes() for link in links for r in link.reports))
    return Result(data, problems, notes)


def _covered(start_s: float, stop_s: float, doppler: Doppler) -> tuple[float, float, list[str]]:
    """The part of a span that the orbit covers. The rest cannot be checked, and so fails."""
    begin_s, end_s = max(start_s, doppler.curves.start_s), min(stop_s, doppler.curves.stop_s)
    problem = (
        f"the offsets run from {format_span(start_s, stop_s)}, and the orbit covers only "
        f"{doppler.span}; nothing is extrapolated"
    )
    if begin_s >= end_s:
        raise RefusedError(problem)
    return begin_s, end_s, [] if (begin_s, end_s) == (start_s, stop_s) else [problem]


def _legs(loads: list[Load], doppler: Doppler | None, missed_by: Sequence[int]) -> list[Leg]:
    if not set(missed_by) <= set(SPACECRAFT):
        raise InputError("--missed-by names spacecraft 1, 2 or 3")
    for earlier, later in itertools.pairwise(loads):
        if later.plan.offsets.start_s <= earlier.plan.offsets.start_s:
            raise InputError(
                f"{later.folder} does not start after {earlier.folder}; give loads in order"
            )
        if key := earlier.plan.config.first_difference(later.plan.config, HARDWARE_KEYS):
            raise InputError(f"{later.folder} and {earlier.folder} must have the same {key}")
    stops_s = [load.plan.offsets.start_s for load in loads[1:]] + [loads[-1].plan.offsets.stop_s]
    legs = []
    for load, stop_s in zip(loads, stops_s, strict=True):
        missing = missed_by if load is loads[-1] else ()
        files = [
            (name, b"" if n in missing else data) for n, (name, data) in enumerate(load.files, 1)
        ]
        setting = replace(setting_of(load.plan), doppler=doppler or load.plan.doppler)
        legs.append(Leg(files, setting, load.plan.offsets.start_s, stop_s))
    return legs


def _narrowed(
    legs: list[Leg], start: str | None, days: float | None
) -> tuple[list[Leg], list[str]]:
    """The parts of the legs that are to be checked and can be."""
    start_s = legs[0].start_s if start is None else parse_time(start, "--start")
    stop_s = legs[-1].stop_s if days is None else min(legs[-1].stop_s, start_s + days * DAY_S)
    if not legs[0].start_s <= start_s < stop_s or not (days is None or days > 0):
        span = format_span(legs[0].start_s, legs[-1].stop_s)
        raise InputError(f"--start and --days must pick a part of the loads' span, {span}")
    kept, problems, refusal = [], [], None
    for leg in legs:
        begin_s, end_s = max(leg.start_s, start_s), min(leg.stop_s, stop_s)
        if begin_s < end_s:
            try:
                begin_s, end_s, own = _covered(begin_s, end_s, leg.setting.doppler)
                kept.append(replace(leg, start_s=begin_s, stop_s=end_s))
            except RefusedError as error:
                own, refusal = [str(error)], error
            problems += own
    if refusal and not kept:
        raise refusal
    return kept, problems


def _clocks(
    config: Config, offsets_s: Sequence[float] | None, drifts: Sequence[float], start_s: float
) -> list[Clock]:
    offsets_s = config.clock_offsets_s if offsets_s is None else offsets_s
    for option, values, most in (
        ("--clock-offsets", offsets_s, _MAX_OFFSET_S),
        ("--clock-drifts", drifts, _MAX_DRIFT),
    ):
        if len(values) != 3 or not all(abs(value) <= most for value in values):
            raise InputError(f"{option} takes three numbers, each within {most:g} of zero")
    return [
        Clock.with_offset(config, *pair, start_s) for pair in zip(offsets_s, drifts, strict=True)
    ]
