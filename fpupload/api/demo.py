"""`demo`: everything, on the built-in orbit."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Unpack

from fpupload.api.build import LoadFacts, write_certified
from fpupload.api.keys import Keys
from fpupload.api.report import report
from fpupload.api.request import Request
from fpupload.api.result import Result, facts_of, result_of
from fpupload.api.simulate import SimulationFacts, simulate
from fpupload.common.records import INLINE
from fpupload.common.types import PathLike
from fpupload.reporting.terminal import CERTIFIED, Lines, row
from fpupload.uplink.folder import REPORT_FILE, check_destination


@dataclass(frozen=True)
class DemoFacts:
    load: LoadFacts = field(metadata=INLINE)
    simulation: SimulationFacts
    report: str

    def summary(self) -> Lines:
        yield from self.load.summary()
        yield ""
        yield from self.simulation.flight_rows()
        yield row("Report", self.report)


def demo(
    output: PathLike,
    *,
    config: PathLike | None = None,
    force: bool = False,
    **options: Unpack[Keys],
) -> Result:
    """Build and simulate a load on the built-in orbit, and write its report into the folder."""
    request = Request.of(None, config, None, options)
    check_destination(Path(output), force, request.inputs)
    made = request.planned()
    built = write_certified(made, output, force)
    flown, page = simulate(output), Path(output) / REPORT_FILE
    reported = report(output, page)
    facts = DemoFacts(built, facts_of(flown, SimulationFacts), str(page))
    return result_of(facts, (*flown.problems, *reported.problems), made.notes, CERTIFIED)
