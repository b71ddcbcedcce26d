"""Loads flown through the three onboard models, and the constellation that results."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fpupload.common.types import SPACECRAFT, Floats, Progress
from fpupload.constellation.limits import Band
from fpupload.constellation.scheme import MAX_DELAYS
from fpupload.onboard.hardware import Hardware
from fpupload.onboard.spacecraft import Spacecraft
from fpupload.simulator.link import Faults, Link
from fpupload.simulator.sampling import Constellation, Sampler
from fpupload.telecommand.packet import split
from fpupload.telecommand.wire import Subtype
from fpupload.uplink.commands import single_command
from fpupload.verification.beatnotes import beatnotes
from fpupload.verification.certificate import Certificate, CertificateFacts, ProvenMargin, Switching
from fpupload.verification.endurance import (
    Endurance,
    LockLoss,
    at_risk_from_s,
    endurance,
    first_lock_lost,
    lock_loss,
)
from fpupload.verification.margins import Setting
from fpupload.verification.sweep import Grid, Sweep, SweepFacts
from fpupload.verification.timeline import (
    Clock,
    Timeline,
    decoded_locks,
    offset_curves,
    running_since_s,
)

SEND_AHEAD_S = 3600.0
Recorder = Callable[[Floats, list[Floats]], None]
"""Takes times, and at them the five offsets in rising order of laser and the nine beatnotes."""


@dataclass(frozen=True, eq=False)
class Leg:
    """One load: each spacecraft's file, with its name, and the span for which it is in charge."""

    files: Mapping[int, tuple[str, bytes]]
    setting: Setting
    start_s: float
    stop_s: float


def deliver(
    legs: Sequence[Leg], clocks: Sequence[Clock], faults: Faults, status: bool
) -> list[Link]:
    """Send each load shortly before its start, then STATUS if wanted, and run on to the end."""
    config = legs[0].setting.config
    links = [Link(Spacecraft(Hardware.of(config, n)), clocks[n - 1], faults) for n in SPACECRAFT]
    previous_s = -math.inf
    for leg in legs:
        for number, (name, stream) in leg.files.items():
            link = links[number - 1]
            link.run_until(max(leg.start_s - SEND_AHEAD_S, (previous_s + leg.start_s) / 2))
            link.send(name, stream)
            if status:
                sent = sum(1 for _ in split(stream))
                link.ask(single_command(leg.setting.config, number, sent, Subtype.STATUS, {}))
        previous_s = leg.start_s
    for link in links:
        link.run_until(legs[-1].stop_s)
        if link.spacecraft.pending:
            link.problems.append(
                f"spacecraft {link.spacecraft.hardware.number} never starts its last table"
            )
    return links


def constellation_of(links: Sequence[Link], first: Leg) -> Constellation | LockLoss:
    """What the spacecraft run or, where that is no constellation, the lock that is missing."""
    setting = first.setting
    for laser in sorted(setting.locks.lasers, key=lambda laser: len(setting.locks.chain(laser))):
        link = links[laser // 10 - 1]
        if not link.ran or link.ran[0].heading.table_id != setting.config.first_table_id:
            cause = f"spacecraft {laser // 10} has no table"
            return lock_loss(setting.locks, laser, first.start_s, cause)
    timelines = [Timeline(link.ran, link.clock, setting.config) for link in links]
    if (locks := decoded_locks(timelines)) is None:
        cause = "the tables' locks form none of the 36 schemes"
        return lock_loss(setting.locks, setting.locks.lasers[0], first.start_s, cause)
    return Constellation(timelines, locks)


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
        band, delay_s = Band.of(setting.config), setting.doppler.light_time_s * light_time
        for part, in_force in own.parts(setting.declared or (), setting.locks):
            for times_s in part.chunks(leg.stop_s):
                five, nine = _sample(
                    constellation, setting, times_s, grid.step_s, delay_s, bool(record)
                )
                sweep.add(times_s, nine, band, in_force)
                if record:
                    record(times_s, five + nine)
                progress(sweep.steps / grid.stop)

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


def _sample(
    constellation: Constellation,
    setting: Setting,
    times_s: Floats,
    step_s: float,
    delay_s: float,
    with_offsets: bool,
) -> tuple[list[Floats], list[Floats]]:
    curves = setting.doppler.curves
    samplers = [Sampler(t, times_s, step_s, MAX_DELAYS * delay_s) for t in constellation.timelines]
    shifts: dict[float, Floats] = {}

    def doppler(arm: int, ago: int) -> Floats:
        ago_s = ago * delay_s
        if ago_s not in shifts:
            first_s, last_s = times_s[0] - ago_s, times_s[-1] - ago_s
            if first_s >= curves.start_s:
                shifts[ago_s] = curves.evenly(first_s, last_s, len(times_s))
            else:  # light that left before the orbit begins is given the orbit's first shift
                shifts[ago_s] = curves((times_s - ago_s).clip(curves.start_s))
        return np.asarray(shifts[ago_s][arm])

    def offset(laser: int, ago: int) -> Floats:
        return samplers[laser // 10 - 1].offsets_hz(laser, ago * delay_s)

    nine = beatnotes(constellation.locks, offset, doppler)
    return [offset(laser, 0) for laser in sorted(constellation.locks.lasers) if with_offsets], nine
