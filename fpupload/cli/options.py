"""The arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_ORBIT_HELP = (
    "Three OEM files in spacecraft order, a folder that holds them, or one table or HDF5 file."
)
Orbit = Annotated[list[Path], Argument(metavar="ORBIT", help=_ORBIT_HELP)]
OtherOrbit = Annotated[
    list[Path] | None,
    Argument(metavar="ORBIT", help=f"{_ORBIT_HELP} Without it, the plan's own Doppler curves."),
]
LoadFolder = Annotated[Path, Argument(metavar="DIR", help="A load's folder.")]
PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A plan file, or a load's folder.")]
OutputFolder = Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder to write.")]
OutputFile = Annotated[Path, Option("-o", "--output", metavar="FILE", help="The file to write.")]
Force = Annotated[bool, Option("--force", help="Replace an existing load.")]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
ConfigFile = Annotated[Path | None, Option(metavar="FILE", help="A TOML or JSON configuration.")]
HardwareConfig = Annotated[
    Path | None,
    Option(
        "--config", metavar="PATH", help="A configuration, or a load, with the APIDs and limits."
    ),
]
Step = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Time between samples (a 24th of the knot spacing)."),
]
_EPOCH_HELP = "Time zero of an orbit file that counts seconds or days."
Epoch = Annotated[str | None, Option(metavar="TIME", help=_EPOCH_HELP)]
StillOn = Annotated[
    list[str] | None,
    Option(
        metavar="N=DIR", help="With --after: spacecraft N missed that load, and still runs DIR."
    ),
]
EnsembleFolders = Annotated[
    list[Path] | None,
    Option(
        "--ensemble",
        metavar="DIR",
        help="Orbits on which the signs should last too; may be repeated.",
    ),
]


def fault_option(text: str, metavar: str = "CHANCE") -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Faults")


Lose = Annotated[float, fault_option("A packet is lost.")]
Repeat = Annotated[float, fault_option("A packet arrives twice.")]
Reorder = Annotated[float, fault_option("A packet is overtaken by up to three others.")]
Truncate = Annotated[float, fault_option("A packet is cut short.")]
Flip = Annotated[float, fault_option("One bit of a packet flips.")]
Seed = Annotated[int, fault_option("Seed of the faults.", "N")]

_KEYS: dict[str, tuple[type, str, str]] = {
    "scheme": (str, "NAME", "Locking scheme (N3-L32)."),
    "fmin": (float, "MHZ", "Lower edge of the band (5)."),
    "fmax": (float, "MHZ", "Upper edge of the band (25)."),
    "epsilon": (float, "MHZ", "Least distance between ISI and RFI beatnotes (2)."),
    "sideband": (float, "MHZ", "Room for the clock sidebands at both edges (0)."),
    "pilot_tone": (float, "MHZ", "A pilot tone at either end of the band (none)."),
    "pilot_keepout": (float, "MHZ", "Least distance from the pilot tone (1)."),
    "start": (str, "TIME", "ISO 8601, TAI unless it says otherwise (the first midnight covered)."),
    "days": (float, "DAYS", "Length of the span (to the last whole knot)."),
    "sigma_o": (str, "SIGNS", "Fix the signs of O1 to O5, as 1,1,1,-1,1."),
    "sigma_b": (str, "SIGNS", "Fix the signs of the four non-locking beatnotes."),
    "sigma_c": (str, "SIGNS", "Fix the twelve crossing signs."),
    "wavelength": (float, "NM", "Laser wavelength (1064)."),
    "epoch": (str, "TIME", _EPOCH_HELP),
    "spacing": (int, "SECONDS", "Time between knots (86400)."),
    "guard": (float, "MHZ", "Margin to aim for on every limit (0.01)."),
    "switches": (int, "N", "Allow up to N sign switches that keep the locks (0)."),
    "target": (float, "MHZ", "Magnitude that beatnotes aim for (the band's middle)."),
    "method": (str, "NAME", "pchip or smooth (pchip)."),
    "choose": (str, "NAME", "Pick signs by least rate or by greatest slack: rate or slack (rate)."),
    "after": (str, "DIR", "Take over from this load at one of its knots."),
}
ALL_KEYS = tuple(_KEYS)
LIMIT_KEYS = ALL_KEYS[: ALL_KEYS.index("guard") + 1]

Command = Callable[..., None]


def with_config_keys(*keys: str) -> Callable[[Command], Command]:
    """Give a command `--config` and an option for each key; it gets those given as `options`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            values = {key: arguments.pop(key) for key in ("config", *keys)}
            command(**arguments, options={k: v for k, v in values.items() if v is not None})

        annotations: dict[str, Any] = {"config": ConfigFile}
        for key in keys:
            kind, metavar, text = _KEYS[key]
            option = Option(metavar=metavar, help=text, rich_help_panel="Configuration keys")
            annotations[key] = Annotated[kind | None, option]
        own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
        added = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for key, kind in annotations.items()
        ]
        wrapper.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in own + added}
        return wrapper

    return decorate
