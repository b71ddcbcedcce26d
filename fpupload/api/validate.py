"""`validate`: certify a plan and cross-check it."""

from dataclasses import replace
from pathlib import Path

from fpupload.api.arguments import Orbit, no_progress, other_orbit
from fpupload.api.result import Result
from fpupload.common.types import PathLike, Progress
from fpupload.simulator.schedule import covered
from fpupload.uplink.folder import read_plan_or_load
from fpupload.uplink.packing import setting_of, span_of
from fpupload.verification.certificate import Certificate
from fpupload.verification.shape import check_shape
from fpupload.verification.sweep import Grid, cross_check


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
    start_s, stop_s, problems = covered(stored.offsets.start_s, stored.offsets.stop_s, doppler)
    grid = Grid.over(start_s, stop_s, step, stored.config.spacing)
    setting = replace(setting_of(stored), doppler=doppler)
    offsets = stored.offsets.between(start_s, stop_s)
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
