"""Yamcs's command stacks (`.ycs`), for the commands of our XTCE file."""

import json
from collections.abc import Sequence

from fpupload.common.config import Config
from fpupload.common.times import format_time
from fpupload.common.types import Json
from fpupload.common.units import SPACECRAFT
from fpupload.formats.xtce import SYSTEM, apid_label
from fpupload.telecommand import wire
from fpupload.telecommand.catalogue import CommandLayout, groups_of
from fpupload.telecommand.packet import Packet, decode
from fpupload.telecommand.wire import Subtype

STACK_FILES = tuple(f"sc{number}.ycs" for number in SPACECRAFT)


def stack_file(
    packets: Sequence[bytes], config: Config, wait: bool = True, release_s: float | None = None
) -> bytes:
    """A stack in which each command waits for the one before it to complete, or only to be sent.

    `release_s` is when a RELEASE among a load's packets is due.
    """
    steps = []
    for packet in map(decode, packets):
        steps.append(_step(packet, config))
        if packet.subtype == Subtype.RELEASE and release_s is not None:
            steps[-1]["comment"] = f"Drops the locks at once. Due at {format_time(release_s)} TAI."
            if wait:  # a spacecraft that was reset has nothing to release, and must stop no stack
                steps[-1]["advancement"] = _advancement("Verifier_Accepted")
    document = {
        "advancement": _advancement("CommandComplete" if wait else "Acknowledge_Sent"),
        "steps": steps,
    }
    return (json.dumps(document, indent=1) + "\n").encode()


def _advancement(acknowledgment: str) -> Json:
    return {"acknowledgment": acknowledgment, "wait": 0}


def _step(packet: Packet, config: Config) -> Json:
    arguments: Json = {"apid": apid_label(config, packet.header["apid"])}
    layout = CommandLayout(packet.subtype, packet.data.get("format_version", wire.FORMAT_VERSION))
    for part in layout.fields:
        value = packet.data[part.name]
        if part.members:  # Yamcs wants each element of an array of aggregates as a JSON string
            arguments[part.name] = [json.dumps(group) for group in groups_of(part.name, value)]
        elif part.name not in layout.fixed_values(config):
            arguments[part.name] = value
    return {
        "type": "command",
        "name": f"/{SYSTEM}/{layout.name}",
        "arguments": [{"name": name, "value": value} for name, value in arguments.items()],
    }
