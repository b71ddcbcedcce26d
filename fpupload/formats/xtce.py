"""The four telecommands as an XTCE 1.2 database, made from the packet definitions themselves.

The mission control system fills in the length and the sequence count, which are zeros here, and
appends the CRC, which is left out.
"""

from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from fpupload.common.config import Config
from fpupload.common.types import SPACECRAFT
from fpupload.telecommand import wire

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"
_ARRAYS = {"channels": (wire.CHANNEL, "channel_count"), "knots": (wire.KNOT, "count")}
"""Each array's element, and the field that counts the elements."""
_DESCRIPTIONS = {
    wire.Subtype.BEGIN: "Open a table of laser offsets",
    wire.Subtype.KNOTS: "Knots of one laser, in units of the phasemeter clock / 2^32",
    wire.Subtype.COMMIT: "Check the staged table and let it start at its time",
    wire.Subtype.DISCARD: "Drop a table that has not started",
}


def xtce_file(config: Config) -> bytes:
    root = Element("SpaceSystem", name="fpupload", xmlns=_NAMESPACE)
    root.set("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
    root.set(
        "xsi:schemaLocation", f"{_NAMESPACE} https://www.omg.org/spec/XTCE/20180204/SpaceSystem.xsd"
    )
    SubElement(root, "LongDescription").text = (
        "Laser offset tables. The sender fills in data_length and sequence_count, and appends the "
        "CRC-16 (polynomial 0x1021, initial value 0xFFFF)."
    )
    SubElement(root, "Header", version=str(wire.FORMAT_VERSION), validationStatus="Working")
    metadata = SubElement(root, "CommandMetaData")
    types, commands = (
        SubElement(metadata, "ArgumentTypeSet"),
        SubElement(metadata, "MetaCommandSet"),
    )

    apid = SubElement(types, "EnumeratedArgumentType", name="apid")
    SubElement(apid, "IntegerDataEncoding", sizeInBits=str(_header_widths()["apid"]))
    labels = SubElement(apid, "EnumerationList")
    for value in dict.fromkeys(config.apids):
        names = "_".join(f"SC{n}" for n in SPACECRAFT if config.apids[n - 1] == value)
        SubElement(labels, "Enumeration", value=str(value), label=names)

    fixed = wire.FIXED_FIELDS | {
        "sequence_count": 0,
        "data_length": 0,
        "acknowledgement_flags": wire.ACKNOWLEDGEMENT_FLAGS,
        "service": config.service,
        "source_id": config.source_id,
        "format_version": wire.FORMAT_VERSION,
    }
    for subtype in wire.Subtype:
        _command(commands, types, subtype, fixed | {"subtype": subtype})
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _header_widths() -> dict[str, int]:
    fields = [*wire.PRIMARY_HEADER.subcon.subcons, *wire.COMMAND_HEADER.subcon.subcons]
    return {field.name: field.length for field in fields}


def _command(
    commands: Element, types: Element, subtype: wire.Subtype, fixed: Mapping[str, int]
) -> None:
    command = SubElement(
        commands, "MetaCommand", name=subtype.name, shortDescription=_DESCRIPTIONS[subtype]
    )
    arguments = SubElement(command, "ArgumentList")
    entries = SubElement(SubElement(command, "CommandContainer", name=subtype.name), "EntryList")

    def add_fixed(name: str, bits: int) -> None:
        value = fixed[name].to_bytes(-(-bits // 8)).hex().upper()
        SubElement(entries, "FixedValueEntry", name=name, binaryValue=value, sizeInBits=str(bits))

    def add_argument(name: str, type_name: str) -> None:
        SubElement(arguments, "Argument", name=name, argumentTypeRef=type_name)
        SubElement(entries, "ArgumentRefEntry", argumentRef=name)

    for name, bits in _header_widths().items():
        if name in fixed:
            add_fixed(name, bits)
        else:
            add_argument(name, name)
    for field in wire.APPLICATION_DATA[subtype].subcons:
        if field.name in fixed:
            add_fixed(field.name, 8 * field.sizeof())
        else:
            make_type = _array_type if field.name in _ARRAYS else _integer_type
            add_argument(field.name, make_type(types, field))


def _integer_type(types: Element, field: Any) -> str:
    bits, signed = str(8 * field.sizeof()), field.fmtstr[-1].islower()
    name = f"{'i' if signed else 'u'}{bits}"
    if types.find(f"*[@name='{name}']") is None:
        element = SubElement(
            types, "IntegerArgumentType", name=name, sizeInBits=bits, signed=str(signed).lower()
        )
        encoding = "twosComplement" if signed else "unsigned"
        SubElement(element, "IntegerDataEncoding", sizeInBits=bits, encoding=encoding)
    return name


def _array_type(types: Element, field: Any) -> str:
    item, counter = _ARRAYS[field.name]
    item_name = field.name.removesuffix("s")
    members = {member.name: _integer_type(types, member) for member in item.subcons}
    member_list = SubElement(
        SubElement(types, "AggregateArgumentType", name=item_name), "MemberList"
    )
    for name, type_name in members.items():
        SubElement(member_list, "Member", name=name, typeRef=type_name)
    array = SubElement(types, "ArrayArgumentType", name=field.name, arrayTypeRef=item_name)
    dimension = SubElement(SubElement(array, "DimensionList"), "Dimension")
    SubElement(SubElement(dimension, "StartingIndex"), "FixedValue").text = "0"
    last = SubElement(SubElement(dimension, "EndingIndex"), "DynamicValue")
    SubElement(last, "ArgumentInstanceRef", argumentRef=counter)
    SubElement(last, "LinearAdjustment", slope="1", intercept="-1")
    return str(field.name)
