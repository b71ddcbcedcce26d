"""`validate`: certify a plan and cross-check it."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from fpupload.api.arguments import no_progress, orbit_for_each
from fpupload.api.keys import Moment
from fpupload.api.orbit import AnyOrbit
from fpupload.api.result import Result, result_of
from fpupload.common.config import Config
from fpupload.common.records import INLINE, Span
from fpupload.common.types import PathLike, Progress
from fpupload.constellation.limits import Signs
from fpupload.orbits.doppler import Reading
from fpupload.reporting.terminal import (
    Lines,
    certificate_rows,
    orbit_rows,
    plan_rows,
    shape_row,
    sweep_row,
    switching_rows,
    verdict,
)
from fpupload.simulator.schedule import covered
from fpupload.uplink.folder import bare_packets, packets_against_plan, read_plan_or_load
from fpupload.uplink.packing import setting_of, shape_of
from fpupload.verification.certificate import Certificate, CertificateFacts, Switching
from fpupload.verification.margins import Margins
from fpupload.verification.shape import Shape
from fpupload.verification.sweep import Grid, SweepFacts, cross_check


@dataclass(frozen=True)
class ValidationFacts:
    span: Span
    config: Config
    signs: Signs
    certificate: CertificateFacts
    shape: Shape
    sweep: SweepFacts
    switching: Switching = field(metadata=INLINE)
    orbit: Reading | None

    def summary(self) -> Lines:
        yield f"{'Limit':<18}{'Margin (Hz)':>14}{'Budget (Hz)':>13}  Time (TAI)"
        for own in self.certificate.limits:
            yield f"{own.limit:<18}{own.margin_hz:>14,.1f}{own.budget_hz:>13,.1f}  {own.time_tai}"
        yield ""
        yield from orbit_rows(self.orbit)
        yield from plan_rows(self.config, self.span, self.signs)
        yield from switching_rows(self.switching)
        yield from certificate_rows(self.certificate)
        yield shape_row(self.shape)
        yield sweep_row(self.sweep)


def validate(
    plan: PathLike,
    orbit: AnyOrbit | None = None,
    *,
    step: float | None = None,
    epoch: Moment | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Certify a plan, on its own Doppler curves or on an orbit, and cross-check it by sampling."""
    stored, load = read_plan_or_load(Path(plan))
    (other,) = orbit_for_each([stored], orbit, epoch)
    if load:
        setting = load.setting(other)
    else:  # a plan alone declares the outages that it has on its own curves
        own = Margins.of(setting_of(stored), stored.offsets).outages if stored.switches else ()
        setting = replace(setting_of(stored, other), declared=own)
    doppler = setting.doppler
    start_s, stop_s, problems = covered(stored.offsets.start_s, stored.offsets.stop_s, doppler)
    grid = Grid.over(start_s, stop_s, step, stored.config.spacing)
    offsets = stored.offsets.between(start_s, stop_s)
    certificate = Certificate.of(setting, offsets)
    shape, flaws = shape_of(stored, stored.offsets)
    sweep, disagreements = cross_check(setting, offsets, certificate, grid, progress)
    span = Span.of(start_s, stop_s)
    facts = ValidationFacts(
        span,
        stored.config,
        stored.signs,
        certificate.facts(),
        shape,
        sweep.facts(),
        certificate.switching(),
        doppler.reading,
    )
    notes = list(dict.fromkeys((*stored.notes, *doppler.notes, *certificate.margins.notes())))
    if load:
        problems += load.problems
    elif streams := bare_packets(Path(plan)):
        problems += packets_against_plan(Path(plan), stored, streams)
        notes.append(f"{plan}: has no manifest, so its packets are held against the plan alone")
    problems += [*certificate.problems(), *flaws, *disagreements]
    return result_of(facts, problems, notes, verdict(facts.switching))
