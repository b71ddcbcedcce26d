"""`command`: STATUS, DISCARD or RELEASE for a load."""

from pathlib import Path

from fpupload.api.classes.result import Result, WrittenFacts, result_of
from fpupload.common.errors import InputError
from fpupload.common.types import PathLike
from fpupload.common.units import SPACECRAFT
from fpupload.telecommand.wire import Subtype
from fpupload.uplink.commands import Upload
from fpupload.uplink.encoding import PACKET_FILES
from fpupload.uplink.folder import load_files, read_load, write_outputs

_COMMANDS = {
    subtype.name.lower(): subtype for subtype in (Subtype.STATUS, Subtype.DISCARD, Subtype.RELEASE)
}


def command(name: str, load: PathLike, output: PathLike) -> Result:
    """Write one packet for each spacecraft. `name` is status, discard or release."""
    if (subtype := _COMMANDS.get(str(name).lower())) is None:
        raise InputError(f"{str(name)[:40]!r} is none of the commands {', '.join(_COMMANDS)}")
    stored = read_load(Path(load))
    packets = [Upload.of(stored, number).command(subtype) for number in SPACECRAFT]
    files = dict(zip(PACKET_FILES, packets, strict=True))
    write_outputs(Path(output), files, PACKET_FILES, load_files(load))
    return result_of(WrittenFacts(str(output)))
