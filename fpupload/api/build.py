"""`build`, and its two halves `plan` and `pack`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fpupload.api.arguments import Orbit, config_from, given_settings, orbit_paths
from fpupload.api.result import Result
from fpupload.common.errors import InputError, RefusedError
from fpupload.common.types import SPACECRAFT, Json, PathLike
from fpupload.files.writing import write_file
from fpupload.orbits.model import model_orbit
from fpupload.orbits.read import read_orbit
from fpupload.planning.plan import Plan
from fpupload.planning.planner import make_plan
from fpupload.uplink.folder import (
    check_destination,
    check_output_file,
    read_load,
    read_plan_or_load,
    write_load,
)
from fpupload.uplink.packing import certified_load, setting_of, span_of
from fpupload.uplink.takeover import inherited_settings, take_over
from fpupload.verification.certificate import Certificate


def build(
    orbit: Orbit,
    output: PathLike,
    *,
    config: PathLike | None = None,
    force: bool = False,
    still_on: Mapping[int, PathLike] | None = None,
    **options: Any,
) -> Result:
    """Plan, pack and certify a load. `options` are configuration keys, such as `fmax=28`.

    With `after=FOLDER`, `still_on` maps a spacecraft that missed that load to the one it runs.
    """
    check_destination(Path(output), force)
    return write_certified(planned(orbit_paths(orbit), config, still_on, options), output, force)


def plan(
    orbit: Orbit,
    output: PathLike,
    *,
    config: PathLike | None = None,
    still_on: Mapping[int, PathLike] | None = None,
    **options: Any,
) -> Result:
    """The first half of `build`: write the plan alone."""
    check_output_file(Path(output), *orbit_paths(orbit), config)
    made = planned(orbit_paths(orbit), config, still_on, options)
    certificate = Certificate.of(setting_of(made), made.offsets)
    if problems := certificate.problems():
        raise RefusedError("\n".join(["the plan fails its certificate:", *problems]))
    write_file(Path(output), made.to_bytes())
    return Result(
        plan_facts(made, output) | {"certificate": certificate.to_json()}, notes=made.notes
    )


def pack(plan: PathLike, output: PathLike, *, force: bool = False) -> Result:
    """The second half of `build`: turn a plan file into a certified load."""
    check_destination(Path(output), force)
    stored, load = read_plan_or_load(Path(plan))
    if load:
        load.require_sound()
    return write_certified(stored, output, force)


def planned(
    orbit: list[Path] | None,
    config: PathLike | None,
    still_on: Mapping[int, PathLike] | None,
    options: Mapping[str, Any],
) -> Plan:
    given = given_settings(config, options)
    old = read_load(Path(given["after"])) if given.get("after") else None
    if still_on and not (old and set(still_on) <= set(SPACECRAFT)):
        raise InputError("--still-on goes with --after, and names spacecraft 1, 2 or 3")
    settings = config_from(inherited_settings(old) | given if old else given, config)
    doppler = model_orbit(settings) if orbit is None else read_orbit(orbit, settings)
    if old is None:
        return make_plan(doppler, settings)
    behind = {number: read_load(Path(folder)) for number, folder in (still_on or {}).items()}
    takeover, notes = take_over(old, behind, doppler, settings)
    made = make_plan(doppler, settings, takeover)
    return replace(made, notes=(*made.notes, *notes))


def plan_facts(made: Plan, output: PathLike) -> Json:
    return {
        "output": str(output),
        "span": span_of(made.offsets.start_s, made.offsets.stop_s),
        "config": made.config.to_json(),
        "signs": made.pattern.to_json(made.scheme),
    }


def write_certified(made: Plan, output: PathLike, force: bool) -> Result:
    files, manifest = certified_load(made)
    write_load(Path(output), files, force)
    facts = {
        key: value for key, value in manifest.items() if key not in ("format", "version", "notes")
    }
    return Result({"output": str(output)} | facts, notes=made.notes)
