"""Yamcs's command stacks (`.ycs`), for the commands of our XTCE file."""

import json
from collections.abc import Sequence

from fpupload.common.config import Config
from fpupload.common.types import Json
from fpupload.common.units import SPACECRAFT
from fpupload.formats.xtce import SYSTEM, apid_label
from fpupload.telecommand import wire
from fpupload.telecommand.catalogue import CommandLayout, groups_of
from fpupload.telecommand.packet import Packet, decode

STACK_FILES = tuple(f"sc{number}.ycs" for number in SPACECRAFT)


def stack_file(packets: Sequence[bytes], config: Config) -> bytes:
    """Each command waits for the one before it to be reported complete."""
    document = {
        "advancement": {"acknowledgment": "CommandComplete", "wait": 0},
        "steps": [_step(decode(raw), config) for raw in packets],
    }
    return (json.dumps(document, indent=1) + "\n").encode()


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
