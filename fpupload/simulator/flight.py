"""The constellation's limits along its loads, at every step and between the steps."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fpupload.common.types import Floats, Progress
from fpupload.constellation.limits import Band
from fpupload.simulator.sampling import Constellation
from fpupload.simulator.schedule import Leg
from fpupload.verification.certificate import Certificate, CertificateFacts, ProvenMargin, Switching
from fpupload.verification.endurance import (
    Endurance,
    LockLoss,
    at_risk_from_s,
    endurance,
    first_lock_lost,
)
from fpupload.verification.sweep import Grid, Sweep, SweepFacts
from fpupload.verification.timeline import (
    offset_curves,
    running_since_s,
)

COMPILED_FROM_STEPS = 1_000_000
"""Fewer are sampled by NumPy in less than half the time that compiling takes."""
Recorder = Callable[[Floats, list[Floats]], None]
"""Takes times, and at them the five offsets in rising order of laser and the nine beatnotes."""


@dataclass(frozen=True)
class Flight:
    scheme: str
    certificates: list[CertificateFacts]
    least: ProvenMargin
    sweep: SweepFacts
    after_last_knot: Endurance


@dataclass(frozen=True)
class Flown:
    flight: Flight | None
    """None if the constellation never locks."""
    switching: Switching
    first_lock_lost: LockLoss | None
    problems: list[str]
    notes: list[str]


def fly(
    constellation: Constellation,
    legs: Sequence[Leg],
    grid: Grid,
    *,
    light_time: bool,
    record: Recorder | None,
    progress: Progress,
) -> Flown:
    """Check the limits at every step and between the steps."""
    sweep, certificates, risks_s = Sweep(grid.step_s), [], np.full(24, np.inf)

    def reached(step: int) -> None:
        progress(step / grid.stop)

    for leg in legs:
        since_s = running_since_s(constellation.timelines, leg.setting.since_s)
        setting = replace(leg.setting, locks=constellation.locks, since_s=since_s)
        offsets = offset_curves(constellation.timelines, setting.locks, leg.start_s, leg.stop_s)
        certificate = Certificate.of(setting, offsets)
        certificates.append(certificate)
        risks_s = np.minimum(risks_s, certificate.margins.at_risk_from_s())

        first, stop = (
            math.ceil((t - grid.start_s) / grid.step_s) for t in (leg.start_s, leg.stop_s)
        )
        own = replace(grid, first=first, stop=grid.stop if leg is legs[-1] else stop)
        band, curves = Band.of(setting.config), setting.doppler.curves
        delay_s = setting.doppler.light_time_s * light_time
        for part, in_force in own.parts(setting.declared or (), setting.locks):
            if record or len(grid) < COMPILED_FROM_STEPS:
                chunks = _every_step(part, leg.stop_s, reached)
            else:
                chunks = _screened(constellation, leg, delay_s, part, reached)
            for times_s in chunks:
                five, nine = constellation.offsets_and_beatnotes_hz(times_s, curves, delay_s)
                sweep.add(times_s, nine, band, in_force)
                if record:
                    record(times_s, five + nine)
            sweep.steps += len(part)

    ahead_s = at_risk_from_s(setting, constellation.timelines, legs[-1].stop_s)
    last_knot_s = min(t.clock.tai(t.tables[-1].heading.stop) for t in constellation.timelines)
    risks_s = np.minimum(risks_s, ahead_s)
    proven, parts = [own.facts() for own in certificates], [own.switching() for own in certificates]
    flight = Flight(
        constellation.locks.name,
        proven,
        min((facts.least for facts in proven), key=lambda limit: limit.margin_hz),
        sweep.facts(),
        endurance(setting, risks_s, round(last_knot_s)),
    )
    return Flown(
        flight,
        Switching(
            [s for own in parts for s in own.switches], [o for own in parts for o in own.outages]
        ),
        first_lock_lost(constellation.locks, risks_s),
        [problem for own in certificates for problem in own.problems()] or sweep.problems(),
        [note for own in certificates for note in own.margins.notes()],
    )


def _every_step(grid: Grid, until_s: float, reached: Callable[[int], None]) -> Iterator[Floats]:
    step = grid.first
    for times_s in grid.chunks(until_s):
        yield times_s
        reached(step := step + len(times_s))


def _screened(
    constellation: Constellation,
    leg: Leg,
    delay_s: float,
    grid: Grid,
    reached: Callable[[int], None],
) -> Iterator[Floats]:
    from fpupload.simulator.screening import steps_that_matter
    from fpupload.simulator.stretches import Terms

    terms = Terms(constellation, leg.setting.doppler.curves, delay_s)
    for steps in steps_that_matter(terms, grid, reached):
        yield grid.times_s(steps, leg.stop_s)
    reached(grid.stop)
