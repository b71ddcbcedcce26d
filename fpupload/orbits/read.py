"""`ORBIT...` of the command line: find the files, tell their kind, return Doppler curves."""

import re
from collections.abc import Sequence
from pathlib import Path

from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.files.hdf5 import is_hdf5
from fpupload.files.reading import decode_text, read_unpacked
from fpupload.orbits.doppler import Doppler
from fpupload.orbits.lisaorbits import read_lisaorbits
from fpupload.orbits.oem import read_segments
from fpupload.orbits.oem_kvn import is_kvn, parse_kvn
from fpupload.orbits.oem_xml import is_xml, parse_xml
from fpupload.orbits.raw import RawOrbit
from fpupload.orbits.table import read_doppler_table

_PACKED = r"(\.(gz|bz2|xz|zip))?$"
_OEM_NAMES = (rf"\.oem\d?{_PACKED}", rf"\.(oem\d?|xml|kvn){_PACKED}", rf"\.txt{_PACKED}", "")
"""Tried in turn on a folder, until one picks exactly three files."""
_SPACECRAFT_IN_NAME = re.compile(r"(?:lisa|sc|spacecraft|oem)[-_ ]?([123])(?!\d)", re.I)
_NEED_THREE = "give three OEM files in spacecraft order, or a folder that holds them"


def read_orbit(paths: Sequence[Path], config: Config) -> Doppler:
    return read_raw_orbit(paths, config.epoch).doppler(config)


def read_raw_orbit(paths: Sequence[Path], epoch: str | None) -> RawOrbit:
    if len(paths) == 1 and paths[0].is_dir():
        return _read_oem_files(_files_in(paths[0]), str(paths[0]))
    if len(paths) == 3:
        return _read_oem_files(paths, ", ".join(map(str, paths)))
    if len(paths) != 1:
        raise InputError(
            f"{len(paths)} orbit files given; {_NEED_THREE}, or one table or HDF5 file"
        )
    name = str(paths[0])
    data, source = read_unpacked(paths[0])
    if is_hdf5(data):
        spacecraft, notes = read_lisaorbits(data, name, epoch)
        return RawOrbit(name, spacecraft, (source,), tuple(notes))
    text = decode_text(data, name)
    if is_kvn(text) or is_xml(text):
        raise InputError(f"{name}: an OEM file holds one spacecraft; {_NEED_THREE}")
    return RawOrbit(name, read_doppler_table(text, name, epoch), (source,))


def _read_oem_files(paths: Sequence[Path], name: str) -> RawOrbit:
    spacecraft, sources, notes = [], [], []
    for path in paths:
        data, source = read_unpacked(path)
        text = decode_text(data, str(path))
        if not is_xml(text) and not is_kvn(text):
            raise InputError(f"{path}: not an OEM file: it has no CCSDS_OEM_VERS line")
        parse = parse_xml if is_xml(text) else parse_kvn
        segments, own_notes = read_segments(str(path), *parse(text, str(path)))
        spacecraft.append(segments)
        sources.append(source)
        notes += [note.replace(str(path), path.name) for note in own_notes]
    if (numbers := _numbers_in_names(paths)) and numbers != [1, 2, 3]:
        notes.append(
            f"the file names suggest spacecraft {numbers[0]}, {numbers[1]}, {numbers[2]}, but the "
            "files are taken as 1, 2, 3 in the order given"
        )
    return RawOrbit(name, spacecraft, tuple(sources), tuple(dict.fromkeys(notes)))


def _numbers_in_names(paths: Sequence[Path]) -> list[int] | None:
    """The spacecraft that the names point to, if they point to all three."""
    numbers = [int((_SPACECRAFT_IN_NAME.findall(path.name) or [0])[-1]) for path in paths]
    return numbers if sorted(numbers) == [1, 2, 3] else None


def _files_in(folder: Path) -> list[Path]:
    try:
        files = [p for p in folder.iterdir() if p.is_file() and not p.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    files = [p for p in files if not re.match(r"readme|licen[cs]e", p.name, re.I)]
    files.sort(key=lambda path: path.name.casefold())
    for pattern in _OEM_NAMES:
        found = [path for path in files if re.search(pattern, path.name, re.I)]
        if len(found) == 3:
            numbers = _numbers_in_names(found) or [1, 2, 3]
            return [found[numbers.index(number)] for number in (1, 2, 3)]
    names = ", ".join(path.name for path in files[:8]) or "no file"
    raise InputError(f"{folder}: expected exactly three OEM files, found {names}")
