"""`golden check` and `golden update`."""

from pathlib import Path

from fpupload.api.result import Result
from fpupload.common.types import PathLike
from fpupload.files import caps
from fpupload.files.reading import read_bytes
from fpupload.files.writing import write_file
from fpupload.uplink.golden import expected_files, find_cases, mismatches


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
