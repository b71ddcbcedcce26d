"""The commands for golden cases."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fpupload
from fpupload.cli.options import AsJson
from fpupload.cli.parsing import Commands
from fpupload.cli.running import run

Cases = Annotated[Path, Argument(metavar="DIR", help="A golden case, or a folder of cases.")]

golden = Commands("Check or rewrite golden cases.", "Example: fpupload golden check golden_packets")


@golden.add("golden check golden_packets --with examples/onboard-c/onboard")
def check(
    folder: Cases,
    command: Annotated[
        str | None,
        Option("--with", metavar="COMMAND", help="A program to answer in place of our model."),
    ] = None,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="The time that it has for each answer.")
    ] = 10,
    as_json: AsJson = False,
) -> None:
    """Compare each case with the packets, reports and words that come now."""
    run(
        "Checking",
        lambda _: fpupload.golden_check(folder, command=command, timeout=timeout),
        as_json,
    )


@golden.add("golden update my-cases/new-case")
def update(folder: Cases, as_json: AsJson = False) -> None:
    """Write each case's packets, listing and words, and the answers in its dialogue."""
    run("Updating", lambda _: fpupload.golden_update(folder), as_json)
