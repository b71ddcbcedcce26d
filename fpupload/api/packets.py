"""The commands that list and compare packets."""

from pathlib import Path

from fpupload.api.arguments import config_from, given_settings
from fpupload.api.result import Result
from fpupload.common.config import Config
from fpupload.common.errors import InputError, RefusedError
from fpupload.common.types import Json, PathLike
from fpupload.files import caps
from fpupload.files.reading import read_bytes
from fpupload.files.writing import write_file
from fpupload.telecommand.failures import PacketError
from fpupload.telecommand.listing import describe, entries
from fpupload.telecommand.table import read_tables
from fpupload.uplink.encoding import PACKET_FILES
from fpupload.uplink.folder import read_files, read_load
from fpupload.uplink.golden import expected_files, find_cases, mismatches
from fpupload.uplink.packing import MANIFEST_FILE
from fpupload.verification.comparison import offset_differences, packet_differences
from fpupload.verification.timeline import Clock, Timeline


def inspect(path: PathLike) -> Result:
    """List the packets of a load or of one file, field by field, and say what is wrong."""
    streams, _, problems = _streams(Path(path))
    packets = []
    for file, stream in streams.items():
        listed = list(entries(stream))
        faults = [f"{file}, {entry.place}: {entry.fault}" for entry in listed if entry.fault]
        if not stream:
            faults.append(f"{file}: holds no packet")
        elif not faults:
            try:
                read_tables(stream)
            except PacketError as error:
                faults.append(f"{file}, {error}")
        problems += faults
        packets += [
            {
                "file": file.name,
                "packet": entry.index,
                "byte": entry.at,
                "kind": entry.kind,
                "fields": entry.fields,
                "fault": entry.fault,
                "text": describe(entry),
            }
            for entry in listed
        ]
    return Result({"packets": packets}, problems)


def diff(a: PathLike, b: PathLike, *, config: PathLike | None = None) -> Result:
    """Compare two loads, two folders of packet files, or two files. It passes if they are equal.

    `config` gives the clock and time epoch of packets that are not part of a load.
    """
    sides = Path(a), Path(b)
    (first, config_a, problems), (second, config_b, more) = (_streams(side) for side in sides)
    if sides[0].is_dir() != sides[1].is_dir():
        raise InputError(f"{a} and {b}: compare two folders or two files, such as DIR/sc1.tc")
    fallback = config_from(given_settings(config, {}), config)
    configs = config_a or config_b or fallback, config_b or config_a or fallback
    problems += more
    packets: list[Json] = []
    offsets: list[Json] = []
    notes = []
    for pair in zip(first.items(), second.items(), strict=True):
        (file, ours), (_, theirs) = pair
        for difference in packet_differences(ours, theirs):
            packets.append({"file": file.name, **difference.to_json()})
            problems.append(f"{file.name}, {difference.describe(('A', 'B'))}")
        try:
            found = offset_differences(
                *(_timeline(*side, c) for side, c in zip(pair, configs, strict=True))
            )
            if not found:
                notes.append(f"{file.name}: the two have no laser and time in common")
            offsets += found
        except InputError as error:
            problems.append(f"{error}; its offsets cannot be compared")
    return Result({"packets": packets, "offsets": offsets}, problems, notes)


def golden_check(folder: PathLike) -> Result:
    """Encode each golden case's plan again, and compare with the stored files."""
    found = {case: mismatches(case, expected_files(case)) for case in find_cases(Path(folder))}
    cases = [{"case": str(case), "passed": not problems} for case, problems in found.items()]
    return Result({"cases": cases}, [problem for own in found.values() for problem in own])


def golden_update(folder: PathLike) -> Result:
    """Rewrite the golden files that differ from what each case's plan now gives."""
    expected = {case: expected_files(case) for case in find_cases(Path(folder))}
    written = []
    for case, files in expected.items():
        for name, data in files.items():
            path = case / name
            if not path.is_file() or read_bytes(path, caps.DATA_FILE_BYTES) != data:
                write_file(path, data)
                written.append(str(path))
    return Result({"cases": [{"case": str(case)} for case in expected], "written": written})


def _streams(path: Path) -> tuple[dict[Path, bytes], Config | None, list[str]]:
    """A file's bytes or a folder's three; and for a load its configuration and what is amiss."""
    if not (path / MANIFEST_FILE).exists():
        files = [path / name for name in PACKET_FILES] if path.is_dir() else [path]
        return {file: read_bytes(file, caps.PACKET_FILE_BYTES) for file in files}, None, []
    try:
        load = read_load(path)
    except RefusedError as error:  # the plan is beyond use, and the packets can still be shown
        contents = read_files(path)[0]
        return {path / name: contents[name] for name in PACKET_FILES}, None, str(error).split("\n")
    return {Path(name): data for name, data in load.files}, load.plan.config, list(load.problems)


def _timeline(file: Path, stream: bytes, config: Config) -> Timeline:
    try:
        tables = sorted(read_tables(stream), key=lambda table: table.heading.start)
    except PacketError as error:
        raise InputError(f"{file}, {error}") from None
    if len({table.heading.lasers for table in tables}) != 1 or tables[0].heading.spacecraft > 3:
        raise InputError(f"{file}: does not hold the tables of one spacecraft")
    return Timeline(tables, Clock.configured(config, tables[0].heading.spacecraft), config)
