"""The `simulate` command, with its options for clocks and faults."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import fpupload
from fpupload.cli.options import AsJson, Epoch, LoadFolder, OtherOrbit, Step
from fpupload.cli.running import run


def _three(text: str, option: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise typer.BadParameter("write three numbers as 0,1.5,-2", param_hint=option) from None


def _fault(text: str, metavar: str = "CHANCE") -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Faults")


def simulate(
    load: LoadFolder,
    orbit: OtherOrbit = None,
    then: Annotated[
        list[Path] | None, Option(metavar="DIR", help="The next load; may be repeated.")
    ] = None,
    step: Step = None,
    start: Annotated[str | None, Option(metavar="TIME", help="Check from this time on.")] = None,
    days: Annotated[
        float | None, Option("--days", metavar="DAYS", help="Check only this many days.")
    ] = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write offsets and beatnotes at each step.")
    ] = None,
    telemetry: Annotated[
        Path | None, Option(metavar="FILE", help="Write the report packets.")
    ] = None,
    epoch: Epoch = None,
    light_time: Annotated[bool, Option(help="Delay light along the arms.")] = True,
    clock_offsets: Annotated[
        str | None, _fault("True onboard time minus TAI, in seconds (as configured).", "A,B,C")
    ] = None,
    clock_drifts: Annotated[
        str, _fault("Seconds that each clock gains in a second.", "A,B,C")
    ] = "0,0,0",
    lose: Annotated[float, _fault("A packet is lost.")] = 0.0,
    repeat: Annotated[float, _fault("A packet arrives twice.")] = 0.0,
    reorder: Annotated[float, _fault("A packet is overtaken by up to three others.")] = 0.0,
    truncate: Annotated[float, _fault("A packet is cut short.")] = 0.0,
    flip: Annotated[float, _fault("One bit of a packet flips.")] = 0.0,
    seed: Annotated[int, _fault("Seed of the faults.", "N")] = 0,
    retries: Annotated[int, _fault("Rounds of sending again what was not completed.", "N")] = 0,
    missed_by: Annotated[
        list[int] | None, _fault("A spacecraft that gets none of the last load.", "N")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fly packets through the onboard model and check the nine beatnotes."""
    arguments: dict[str, Any] = {
        "then": then or (),
        "step": step,
        "start": start,
        "days": days,
        "csv": csv,
        "telemetry": telemetry,
        "epoch": epoch,
        "light_time": light_time,
        "clock_offsets": _three(clock_offsets, "--clock-offsets") if clock_offsets else None,
        "clock_drifts": _three(clock_drifts, "--clock-drifts"),
        "lose": lose,
        "repeat": repeat,
        "reorder": reorder,
        "truncate": truncate,
        "flip": flip,
        "seed": seed,
        "retries": retries,
        "missed_by": missed_by or (),
    }
    run(
        "Simulating", lambda bar: fpupload.simulate(load, orbit, progress=bar, **arguments), as_json
    )
