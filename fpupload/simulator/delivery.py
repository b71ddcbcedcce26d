"""Loads sent to the three onboard models, and the constellation that results."""

import math
from collections.abc import Sequence

from fpupload.common.types import SPACECRAFT
from fpupload.onboard.hardware import Hardware
from fpupload.onboard.spacecraft import Spacecraft
from fpupload.simulator.link import Faults, Link
from fpupload.simulator.sampling import Constellation
from fpupload.simulator.schedule import Leg
from fpupload.telecommand.packet import split
from fpupload.telecommand.wire import Subtype
from fpupload.uplink.commands import single_command
from fpupload.verification.endurance import LockLoss, lock_loss
from fpupload.verification.timeline import Clock, Timeline, decoded_locks

SEND_AHEAD_S = 3600.0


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
