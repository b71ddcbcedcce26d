"""The constellation's limits along its loads, at every step and between the steps."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fpupload.common.types import Floats, Progress
from fpupload.common.units import SPACECRAFT
from fpupload.constellation.limits import Band
from fpupload.constellation.switching import Switch, lock_limits
from fpupload.onboard.clock import Clock
from fpupload.simulator.sampling import Constellation
from fpupload.simulator.schedule import LoadSpan
from fpupload.timelines.timeline import offset_curves, running_since_s
from fpupload.verification.certificate import (
    Certificate,
    CertificateFacts,
    ProvenMargin,
    SwitchesAndOutages,
)
from fpupload.verification.endurance import (
    Endurance,
    LockLoss,
    at_risk_from_s,
    endurance,
    first_lock_lost,
)
from fpupload.verification.limit_margins import Conditions
from fpupload.verification.sweep import SampleGrid, Sweep, SweepFacts, slew_samples_s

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
class FlightVerdict:
    flight: Flight | None
    """None if the constellation never locks."""
    switching: SwitchesAndOutages
    first_lock_lost: LockLoss | None
    problems: list[str]
    notes: list[str]


def fly(
    constellation: Constellation,
    load_spans: Sequence[LoadSpan],
    grid: SampleGrid,
    *,
    light_time: bool,
    record: Recorder | None,
    progress: Progress,
) -> FlightVerdict:
    """Check the limits at every step and between the steps."""
    sweep, certificates, risks_s = Sweep(grid.step_s), [], np.full(24, np.inf)

    def reached(step: int) -> None:
        progress(step / grid.stop)

    for load_span in load_spans:
        since_s = running_since_s(constellation.timelines, load_span.conditions.since_s)
        conditions = replace(load_span.conditions, scheme=constellation.scheme, since_s=since_s)
        conditions = replace(conditions, switches=_as_flown(conditions, constellation))
        offsets = offset_curves(
            constellation.timelines, conditions.scheme, load_span.start_s, load_span.stop_s
        )
        certificate = Certificate.of(conditions, offsets)
        certificates.append(certificate)
        risks_s = np.minimum(risks_s, certificate.margins.at_risk_from_s())

        first, stop = (
            math.ceil((t - grid.start_s) / grid.step_s)
            for t in (load_span.start_s, load_span.stop_s)
        )
        span_grid = replace(
            grid, first=first, stop=grid.stop if load_span is load_spans[-1] else stop
        )
        band, curves = Band.of(conditions.config), conditions.doppler.curves
        delay_s = conditions.doppler.light_time_s if light_time else 0.0
        for part, in_force in span_grid.parts(conditions.declared or (), conditions.scheme):
            if record or len(grid) < COMPILED_FROM_STEPS:
                chunks = _every_step(part, load_span.stop_s, reached)
            else:
                chunks = _screened(constellation, load_span, delay_s, part, reached)
            for times_s in chunks:
                five, nine = constellation.offsets_and_beatnotes_hz(times_s, curves, delay_s)
                sweep.add(times_s, nine, band, in_force)
                if record:
                    record(times_s, five + nine)
            sweep.steps += len(part)
        for times_s in slew_samples_s(conditions, load_span.start_s, load_span.stop_s):
            nine = constellation.beatnotes_hz(times_s, curves, delay_s)
            sweep.add(times_s, nine, band, lock_limits(conditions.scheme))

    ahead_s = at_risk_from_s(conditions, constellation.timelines, load_spans[-1].stop_s)
    last_knot_s = min(t.clock.tai(t.tables[-1].header.stop) for t in constellation.timelines)
    risks_s = np.minimum(risks_s, ahead_s)
    proven, parts = (
        [certificate.facts() for certificate in certificates],
        [certificate.switching() for certificate in certificates],
    )
    flight = Flight(
        constellation.scheme.name,
        proven,
        min((facts.least for facts in proven), key=lambda limit: limit.margin_hz),
        sweep.facts(),
        endurance(conditions, risks_s, round(last_knot_s)),
    )
    return FlightVerdict(
        flight,
        SwitchesAndOutages.joined(parts),
        first_lock_lost(constellation.scheme, risks_s),
        [problem for certificate in certificates for problem in certificate.problems()]
        or sweep.problems(),
        [note for certificate in certificates for note in certificate.margins.notes()],
    )


def _as_flown(conditions: Conditions, constellation: Constellation) -> list[Switch]:
    """The switches, with each timed slew as early and as late as the true clocks fly it."""

    def true_times_s(time_s: float) -> list[float]:
        return [
            timeline.clock.tai(Clock.configured(conditions.config, number).onboard(time_s))
            for number, timeline in zip(SPACECRAFT, constellation.timelines, strict=True)
        ]

    return [
        replace(
            switch,
            start_s=min(true_times_s(switch.start_s)),
            stop_s=max(true_times_s(switch.stop_s)),
        )
        if switch.timed
        else switch
        for switch in conditions.switches
    ]


def _every_step(
    grid: SampleGrid, until_s: float, reached: Callable[[int], None]
) -> Iterator[Floats]:
    step = grid.first
    for times_s in grid.chunks(until_s):
        yield times_s
        reached(step := step + len(times_s))


def _screened(
    constellation: Constellation,
    load_span: LoadSpan,
    delay_s: float,
    grid: SampleGrid,
    reached: Callable[[int], None],
) -> Iterator[Floats]:
    from fpupload.simulator.screening import steps_that_matter
    from fpupload.simulator.step_runs import BeatnoteTerms

    terms = BeatnoteTerms(constellation, load_span.conditions.doppler.curves, delay_s)
    for steps in steps_that_matter(terms, grid, reached):
        yield grid.times_s(steps, load_span.stop_s)
    reached(grid.stop)
