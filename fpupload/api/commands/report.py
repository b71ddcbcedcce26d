"""`report`: one page to sign a load off with."""

from pathlib import Path

from fpupload.api.classes.result import Result, WrittenFacts, result_of
from fpupload.common.types import PathLike
from fpupload.files.writing import write_file
from fpupload.reporting.page import report_page
from fpupload.reporting.terminal import verdict
from fpupload.uplink.folder import check_output_files, load_files, read_load


def report(load: PathLike, output: PathLike) -> Result:
    """Certify a load again, and write the verdict and the plots as one HTML page."""
    check_output_files([output], load_files(load))
    stored = read_load(Path(load))
    page, problems, switching = report_page(stored)
    write_file(Path(output), page)
    return result_of(WrittenFacts(str(output)), problems, stored.plan.warnings, verdict(switching))
