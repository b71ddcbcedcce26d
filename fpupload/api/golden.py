"""`golden check` and `golden update`."""

from dataclasses import dataclass, field
from pathlib import Path

from fpupload.api.result import Result, result_of
from fpupload.common.records import OPTIONAL
from fpupload.common.types import PathLike
from fpupload.files import caps
from fpupload.files.reading import read_bytes
from fpupload.files.writing import write_file
from fpupload.reporting.terminal import Lines
from fpupload.uplink.golden import expected_files, find_cases, mismatches


@dataclass(frozen=True)
class Case:
    case: str
    passed: bool | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class CheckedCases:
    cases: list[Case]

    def summary(self) -> Lines:
        yield from (f"{'ok' if own.passed else 'DIFFERS':<9}{own.case}" for own in self.cases)


@dataclass(frozen=True)
class UpdatedCases:
    cases: list[Case]
    written: list[str]

    def summary(self) -> Lines:
        yield from (f"wrote {path}" for path in self.written)
        yield f"{len(self.cases)} cases, {len(self.written)} files rewritten"


def golden_check(folder: PathLike) -> Result:
    """Encode each golden case's plan again, and compare with the stored files."""
    found = {case: mismatches(case, expected_files(case)) for case in find_cases(Path(folder))}
    cases = [Case(str(case), not own) for case, own in found.items()]
    problems = [problem for own in found.values() for problem in own]
    return result_of(CheckedCases(cases), problems, verdict="every case matches")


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
    return result_of(UpdatedCases([Case(str(case)) for case in expected], written))
