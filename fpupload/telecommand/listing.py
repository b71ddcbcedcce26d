"""Packets field by field, for people and for comparison. Any bytes can be listed."""

from collections.abc import Iterator
from dataclasses import dataclass

from fpupload.telecommand import wire
from fpupload.telecommand.failures import PacketError
from fpupload.telecommand.packet import decode, read_data, read_header, split

_HEXADECIMAL = {"apid": 3, "table_crc": 8, "crc": 4}


@dataclass(frozen=True)
class Entry:
    """`fields` holds whatever could be read, in wire order; `fault` says what is wrong."""

    index: int
    at: int
    raw: bytes
    fields: dict[str, int]
    fault: str | None

    @property
    def kind(self) -> str:
        subtype = self.fields.get("subtype", 0)
        return wire.Subtype(subtype).name if subtype in wire.APPLICATION_DATA else "unknown"

    @property
    def place(self) -> str:
        return f"packet {self.index} at byte {self.at}"


def entries(stream: bytes) -> Iterator[Entry]:
    for index, (at, raw) in enumerate(split(stream)):
        try:
            packet = decode(raw)
            fields, fault = _flat({**packet.header, **packet.data}), None
        except PacketError as error:
            fields, fault = _salvage(raw), str(error)
        if fields:
            fields["crc"] = int.from_bytes(raw[-wire.CRC_BYTES :])
        yield Entry(index, at, raw, fields, fault)


def _salvage(raw: bytes) -> dict[str, int]:
    if len(raw) < wire.HEADER_BYTES:
        return {}
    header = read_header(raw)
    try:
        return _flat(header | read_data(raw, header["subtype"]))
    except PacketError:
        return header


def _flat(fields: dict[str, object]) -> dict[str, int]:
    flat = {}
    for name, value in fields.items():
        if isinstance(value, int):
            flat[name] = value
            continue
        members = [part.name for part in (wire.KNOT if name == "knots" else wire.CHANNEL).subcons]
        for index, item in enumerate(value):  # type: ignore[arg-type, var-annotated]
            values = item.tolist() if name == "knots" else [item[member] for member in members]
            flat |= {f"{name}[{index}].{m}": v for m, v in zip(members, values, strict=True)}
    return flat


def show(name: str, value: int | None) -> str:
    if value is None:
        return "absent"
    return f"0x{value:0{_HEXADECIMAL[name]}X}" if name in _HEXADECIMAL else str(value)


def describe(entry: Entry) -> list[str]:
    """A packet as lines of text, with each knot or channel on a line of its own."""
    lines = [f"{entry.place}: {entry.kind}, {len(entry.raw)} bytes"]
    group = None
    for name, value in entry.fields.items():
        prefix, _, member = name.rpartition(".")
        text = f"{member}={show(name, value)}"
        if prefix == group and (prefix or len(lines[-1]) + len(text) < 99):
            lines[-1] += f" {text}"
        else:
            lines.append(f"  {prefix} {text}" if prefix else f"  {text}")
        group = prefix
    return lines + ([f"  FAULT: {entry.fault}"] if entry.fault else [])
