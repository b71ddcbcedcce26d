"""`import`: another tool's plan as one of ours."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fpupload.api.arguments import Orbit, config_from, given_settings, orbit_paths
from fpupload.api.result import Result, result_of
from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.common.records import Span
from fpupload.common.types import PathLike
from fpupload.constellation.limits import Signs
from fpupload.files.writing import write_file
from fpupload.formats.importing import imported_plan
from fpupload.orbits.read import read_orbit
from fpupload.reporting.terminal import Lines, plan_rows, row, shape_row
from fpupload.uplink.folder import check_output_file
from fpupload.verification.shape import Shape, check_shape


@dataclass(frozen=True)
class ImportFacts:
    output: str
    span: Span
    config: Config
    signs: Signs
    shape: Shape

    def summary(self) -> Lines:
        yield from plan_rows(self.config, self.span, self.signs)
        yield shape_row(self.shape)
        yield row("Written", self.output)


def import_plan(
    file: PathLike,
    orbit: Orbit,
    output: PathLike,
    *,
    refit: bool = False,
    t0: str | None = None,
    config: PathLike | None = None,
    **options: Any,
) -> Result:
    """Store another tool's plan as it stands or, with `refit`, as a quintic through its knots.

    This passes no verdict; `validate` does. `t0` is the time from which the file counts.
    """
    check_output_file(Path(output), Path(file), *orbit_paths(orbit), config)
    given = given_settings(config, options)
    if given.get("after"):
        raise InputError("after: an imported plan cannot take over from a load")
    settings = config_from(given, config)
    made = imported_plan(
        Path(file), read_orbit(orbit_paths(orbit), settings), settings, given, t0, refit
    )
    shape, flaws = check_shape(made.offsets, made.scheme, settings.unit_hz, None)
    write_file(Path(output), made.to_bytes())
    unpackable = [f"{flaw}; it can be validated, and packed only with --refit" for flaw in flaws]
    facts = ImportFacts(str(output), made.span, made.config, made.signs, shape)
    return result_of(facts, notes=(*made.notes, *unpackable))
