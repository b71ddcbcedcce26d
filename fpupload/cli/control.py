"""The commands for mission control: databases, stacks, single packets, rehearsal, confirmation."""

import signal
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import fpupload
from fpupload.cli.options import (
    AsJson,
    Command,
    Flip,
    LoadFolder,
    Lose,
    OutputFile,
    OutputFolder,
    Reorder,
    Repeat,
    Seed,
    Truncate,
)
from fpupload.cli.running import run
from fpupload.common.errors import printable

SINGLE_COMMANDS = {
    "status": "Ask which tables are staged, pending and running.",
    "discard": "Drop this load before it starts.",
    "release": "Stop this load while it runs, before the locks are acquired anew.",
}
_Hardware = Annotated[
    Path | None,
    Option(
        "--config", metavar="PATH", help="A configuration, or a load, with the APIDs and limits."
    ),
]
_Timeout = Annotated[
    int, Option(metavar="SECONDS", help="How long to wait for a command's reports.")
]


def single_command(name: str, text: str) -> Command:
    def write(load: LoadFolder, output: OutputFolder, as_json: AsJson = False) -> None:
        run("Writing", lambda _: fpupload.command(name, load, output), as_json)

    write.__doc__ = text
    return write


def confirm(
    load: LoadFolder,
    telemetry: Annotated[
        list[Path], Argument(metavar="TELEMETRY", help="Files of report packets.")
    ],
    resend: Annotated[
        Path | None, Option(metavar="DIR", help="Write the packets that would complete the load.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say whether a load is on board all three spacecraft."""
    run("Reading", lambda _: fpupload.confirm(load, telemetry, resend=resend), as_json)


def export_xtce(
    output: OutputFile, config: _Hardware = None, timeout: _Timeout = 10, as_json: AsJson = False
) -> None:
    """Describe the commands and reports for Yamcs, or another reader of XTCE."""
    run(
        "Exporting", lambda _: fpupload.export_xtce(output, config=config, timeout=timeout), as_json
    )


def export_mib(
    output: OutputFolder, config: _Hardware = None, timeout: _Timeout = 10, as_json: AsJson = False
) -> None:
    """Describe the commands and reports for SCOS-2000."""
    run("Exporting", lambda _: fpupload.export_mib(output, config=config, timeout=timeout), as_json)


def export_stack(
    load: LoadFolder,
    output: OutputFolder,
    packets: Annotated[
        Path | None, Option(metavar="DIR", help="Send these, from `confirm` or `command`, instead.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a Yamcs command stack for each spacecraft."""
    run("Exporting", lambda _: fpupload.export_stack(load, output, packets=packets), as_json)


def serve(
    load: Annotated[
        Path | None,
        Argument(metavar="DIR", help="A load to rehearse; it sets the hardware and the start."),
    ] = None,
    config: _Hardware = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="Listen here.")] = "127.0.0.1",
    port: Annotated[
        int, Option(metavar="N", help="Listen on this port; 0 for any free one.")
    ] = 10015,
    start: Annotated[
        str | None,
        Option(metavar="TIME", help="Start of the clocks (an hour before the load, or now)."),
    ] = None,
    speed: Annotated[float, Option(metavar="FACTOR", help="Onboard seconds in a real one.")] = 1.0,
    telemetry: Annotated[
        Path | None, Option(metavar="FILE", help="Write the report packets.")
    ] = None,
    seconds: Annotated[
        float | None, Option("--seconds", metavar="SECONDS", help="Stop after so long (at Ctrl-C).")
    ] = None,
    lose: Lose = 0.0,
    repeat: Repeat = 0.0,
    reorder: Reorder = 0.0,
    truncate: Truncate = 0.0,
    flip: Flip = 0.0,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Run the three onboard models behind a TCP port, to rehearse with."""

    def listening(opened: int) -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        typer.echo(f"listening on {printable(host)}:{opened}; Ctrl-C stops", err=True)

    def served(_: object) -> "fpupload.Result":
        return fpupload.serve(
            load,
            config=config,
            host=host,
            port=port,
            start=start,
            speed=speed,
            telemetry=telemetry,
            seconds=seconds,
            lose=lose,
            repeat=repeat,
            reorder=reorder,
            truncate=truncate,
            flip=flip,
            seed=seed,
            listening=listening,
        )

    run("Serving", served, as_json)
