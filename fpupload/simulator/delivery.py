"""Loads sent to the three onboard models, and the constellation that results."""

import math
from collections.abc import Sequence

from fpupload.common.units import SPACECRAFT
from fpupload.onboard.clock import Clock
from fpupload.onboard.hardware import Hardware
from fpupload.onboard.table_handling import OnboardModel
from fpupload.simulator.link import Link, LinkFaults
from fpupload.simulator.sampling import Constellation
from fpupload.simulator.schedule import LoadSpan
from fpupload.telecommand.packet import split
from fpupload.telecommand.wire import Subtype
from fpupload.timelines.timeline import Timeline, decoded_scheme
from fpupload.uplink.commands import single_command
from fpupload.verification.endurance import LockLoss, lock_loss

SEND_AHEAD_S = 3600.0


def deliver(
    load_spans: Sequence[LoadSpan], clocks: Sequence[Clock], faults: LinkFaults, status: bool
) -> list[Link]:
    """Send each load shortly before its start, then STATUS if wanted, and run on to the end."""
    config = load_spans[0].conditions.config
    links = [Link(OnboardModel(Hardware.of(config, n)), clocks[n - 1], faults) for n in SPACECRAFT]
    previous_s = -math.inf
    for load_span in load_spans:
        for number, (name, stream) in load_span.files.items():
            link = links[number - 1]
            link.run_until(
                max(load_span.start_s - SEND_AHEAD_S, (previous_s + load_span.start_s) / 2)
            )
            link.send(name, stream)
            if status:
                sent = sum(1 for _ in split(stream))
                link.ask(
                    single_command(load_span.conditions.config, number, sent, Subtype.STATUS, {})
                )
        previous_s = load_span.start_s
    for link in links:
        link.run_until(load_spans[-1].stop_s)
        if link.spacecraft.pending:
            link.problems.append(
                f"spacecraft {link.spacecraft.hardware.number} never starts its last table"
            )
    return links


def constellation_of(links: Sequence[Link], first: LoadSpan) -> Constellation | LockLoss:
    """What the spacecraft run or, where that is no constellation, the lock that is missing."""
    conditions = first.conditions
    for laser in sorted(
        conditions.scheme.lasers, key=lambda laser: len(conditions.scheme.chain(laser))
    ):
        link = links[laser // 10 - 1]
        if not link.ran or link.ran[0].header.table_id != conditions.config.first_table_id:
            cause = f"spacecraft {laser // 10} has no table"
            return lock_loss(conditions.scheme, laser, first.start_s, cause)
    timelines = [Timeline(link.ran, link.clock, conditions.config) for link in links]
    if (scheme := decoded_scheme(timelines)) is None:
        cause = "the tables' locks form none of the 36 schemes"
        return lock_loss(conditions.scheme, conditions.scheme.lasers[0], first.start_s, cause)
    return Constellation(timelines, scheme)
