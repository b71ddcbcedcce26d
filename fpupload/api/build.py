"""`build`, and its two halves `plan` and `pack`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

from fpupload.api.arguments import config_from, given_settings
from fpupload.api.keys import Keys
from fpupload.api.orbit import AnyOrbit, doppler_of, orbit_paths
from fpupload.api.result import Result, result_of
from fpupload.common.config import Config
from fpupload.common.errors import InputError, RefusedError
from fpupload.common.records import INLINE, Span
from fpupload.common.types import SPACECRAFT, PathLike
from fpupload.constellation.limits import Signs
from fpupload.files.writing import write_file
from fpupload.orbits.model import model_orbit
from fpupload.planning.plan import Plan
from fpupload.planning.planner import make_plan
from fpupload.reporting.terminal import (
    CERTIFIED,
    Lines,
    certificate_rows,
    endurance_text,
    plan_rows,
    row,
    shape_row,
)
from fpupload.uplink.folder import (
    check_destination,
    check_output_file,
    read_load,
    read_plan_or_load,
    write_load,
)
from fpupload.uplink.packing import Manifest, certified_load, setting_of
from fpupload.uplink.takeover import inherited_settings, take_over
from fpupload.verification.certificate import Certificate, CertificateFacts


@dataclass(frozen=True)
class LoadFacts:
    output: str
    manifest: Manifest = field(metadata=INLINE)

    def summary(self) -> Lines:
        manifest, proof = self.manifest, self.manifest.proof
        yield from plan_rows(manifest.config, manifest.span, manifest.signs)
        yield from certificate_rows(proof.certificate)
        yield shape_row(proof.shape)
        for table in manifest.tables:
            yield row(
                f"sc{table.spacecraft}.tc",
                f"table {table.table_id}, {table.knots} knots, {table.packets} packets, "
                f"{table.bytes:,} bytes",
            )
        if proof.missed_load:
            yield row("If missed by", "the limits hold")
            for mix in proof.missed_load:
                who = " ".join(f"sc{number}" for number in mix.missed_by) or "none"
                yield row(f"  {who}", endurance_text(mix.lasts))
        yield row("Written", self.output)


@dataclass(frozen=True)
class PlanFacts:
    output: str
    span: Span
    config: Config
    signs: Signs
    certificate: CertificateFacts

    def summary(self) -> Lines:
        yield from plan_rows(self.config, self.span, self.signs)
        yield from certificate_rows(self.certificate)
        yield row("Written", self.output)


def build(
    orbit: AnyOrbit,
    output: PathLike,
    *,
    config: PathLike | None = None,
    force: bool = False,
    still_on: Mapping[int, PathLike] | None = None,
    **options: Unpack[Keys],
) -> Result:
    """Plan, pack and certify a load. `options` are configuration keys, such as `fmax=28`.

    With `after=FOLDER`, `still_on` maps a spacecraft that missed that load to the one it runs.
    """
    check_destination(Path(output), force)
    made = planned(orbit, config, still_on, options)
    return result_of(write_certified(made, output, force), (), made.notes, CERTIFIED)


def plan(
    orbit: AnyOrbit,
    output: PathLike,
    *,
    config: PathLike | None = None,
    still_on: Mapping[int, PathLike] | None = None,
    **options: Unpack[Keys],
) -> Result:
    """The first half of `build`: write the plan alone."""
    check_output_file(Path(output), *orbit_paths(orbit), config)
    made = planned(orbit, config, still_on, options)
    certificate = Certificate.of(setting_of(made), made.offsets)
    if problems := certificate.problems():
        raise RefusedError("\n".join(["the plan fails its certificate:", *problems]))
    write_file(Path(output), made.to_bytes())
    facts = PlanFacts(str(output), made.span, made.config, made.signs, certificate.facts())
    return result_of(facts, (), made.notes, CERTIFIED)


def pack(plan: PathLike, output: PathLike, *, force: bool = False) -> Result:
    """The second half of `build`: turn a plan file into a certified load."""
    check_destination(Path(output), force)
    stored, load = read_plan_or_load(Path(plan))
    if load:
        load.require_sound()
    return result_of(write_certified(stored, output, force), (), stored.notes, CERTIFIED)


def planned(
    orbit: AnyOrbit | None,
    config: PathLike | None,
    still_on: Mapping[int, PathLike] | None,
    options: Mapping[str, Any],
) -> Plan:
    given = given_settings(config, options, orbit)
    old = read_load(Path(given["after"])) if given.get("after") else None
    if still_on and not (old and set(still_on) <= set(SPACECRAFT)):
        raise InputError("--still-on goes with --after, and names spacecraft 1, 2 or 3")
    settings = config_from(inherited_settings(old) | given if old else given, config)
    doppler = model_orbit(settings) if orbit is None else doppler_of(orbit, settings)
    if old is None:
        return make_plan(doppler, settings)
    behind = {number: read_load(Path(folder)) for number, folder in (still_on or {}).items()}
    takeover, notes = take_over(old, behind, doppler, settings)
    made = make_plan(doppler, settings, takeover)
    return replace(made, notes=(*made.notes, *notes))


def write_certified(made: Plan, output: PathLike, force: bool) -> LoadFacts:
    files, manifest = certified_load(made)
    write_load(Path(output), files, force)
    return LoadFacts(str(output), manifest)
