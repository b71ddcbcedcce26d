"""`demo`: everything, on the built-in orbit."""

from pathlib import Path
from typing import Any

from fpupload.api.build import planned, write_certified
from fpupload.api.report import report
from fpupload.api.result import Result
from fpupload.api.simulate import simulate
from fpupload.common.types import PathLike
from fpupload.uplink.folder import REPORT_FILE, check_destination


def demo(
    output: PathLike, *, config: PathLike | None = None, force: bool = False, **options: Any
) -> Result:
    """Build and simulate a load on the built-in orbit, and write its report into the folder."""
    check_destination(Path(output), force)
    built = write_certified(planned(None, config, None, options), output, force)
    flown = simulate(output)
    page = report(output, Path(output) / REPORT_FILE)
    data = built.data | {"simulation": flown.data, "report": page.data["output"]}
    return Result(data, (*flown.problems, *page.problems), built.notes)
