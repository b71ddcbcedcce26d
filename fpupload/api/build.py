"""`build`, and its two halves `plan` and `pack`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Unpack

from fpupload.api.arguments import no_progress
from fpupload.api.ensembles import Folders
from fpupload.api.keys import Keys
from fpupload.api.orbit import AnyOrbit
from fpupload.api.request import Outlook, Request
from fpupload.api.result import Result, result_of
from fpupload.common.config import Config
from fpupload.common.errors import Paragraph, RefusedError
from fpupload.common.records import INLINE, Span
from fpupload.common.types import PathLike, Progress
from fpupload.constellation.limits import Signs
from fpupload.files.writing import write_file
from fpupload.orbits.doppler import Reading
from fpupload.planning.plan import PLAN_FILE, Plan
from fpupload.reporting.terminal import (
    Lines,
    certificate_rows,
    endurance_text,
    orbit_rows,
    plan_rows,
    row,
    shape_row,
    switching_rows,
    verdict,
)
from fpupload.uplink.folder import (
    check_destination,
    check_output_files,
    read_plan_or_load,
    write_load,
)
from fpupload.uplink.packing import Manifest, certified_load, setting_of
from fpupload.verification.certificate import Certificate, CertificateFacts, Switching


@dataclass(frozen=True)
class LoadFacts:
    output: str
    manifest: Manifest = field(metadata=INLINE)
    orbit: Reading | None
    outlook: Outlook = field(metadata=INLINE)

    def summary(self) -> Lines:
        manifest, proof = self.manifest, self.manifest.proof
        yield from orbit_rows(self.orbit)
        yield from plan_rows(manifest.config, manifest.span, manifest.signs)
        yield from switching_rows(proof.switching)
        yield from self.outlook.rows()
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
    switching: Switching = field(metadata=INLINE)
    orbit: Reading | None
    outlook: Outlook = field(metadata=INLINE)

    def summary(self) -> Lines:
        yield from orbit_rows(self.orbit)
        yield from plan_rows(self.config, self.span, self.signs)
        yield from switching_rows(self.switching)
        yield from self.outlook.rows()
        yield from certificate_rows(self.certificate)
        yield row("Written", self.output)


def build(
    orbit: AnyOrbit,
    output: PathLike,
    *,
    config: PathLike | None = None,
    force: bool = False,
    still_on: Mapping[int, PathLike] | None = None,
    ensemble: Folders | None = None,
    progress: Progress = no_progress,
    **options: Unpack[Keys],
) -> Result:
    """Plan, pack and certify a load. `options` are configuration keys, such as `fmax=28`.

    With `after=FOLDER`, `still_on` maps a spacecraft that missed that load to the one it runs.
    `ensemble` names folders of other orbits on which the signs should last too.
    """
    request = Request.of(orbit, config, still_on, options, ensemble)
    check_destination(Path(output), force, request.inputs)
    made, outlook = request.planned(progress)
    return written_load(made, outlook, output, force)


def plan(
    orbit: AnyOrbit,
    output: PathLike,
    *,
    config: PathLike | None = None,
    still_on: Mapping[int, PathLike] | None = None,
    ensemble: Folders | None = None,
    progress: Progress = no_progress,
    **options: Unpack[Keys],
) -> Result:
    """The first half of `build`: write the plan alone."""
    request = Request.of(orbit, config, still_on, options, ensemble)
    check_output_files([output], request.inputs)
    made, outlook = request.planned(progress)
    certificate = Certificate.of(setting_of(made), made.offsets)
    if problems := certificate.problems():
        raise RefusedError(Paragraph.of(["the plan fails its certificate:", *problems]))
    write_file(Path(output), made.to_bytes())
    proven = certificate.facts(), certificate.switching()
    facts = PlanFacts(
        str(output), made.span, made.config, made.signs, *proven, made.doppler.reading, outlook
    )
    return result_of(facts, (), made.notes, verdict(facts.switching))


def pack(plan: PathLike, output: PathLike, *, force: bool = False) -> Result:
    """The second half of `build`: turn a plan file into a certified load."""
    stored, load = read_plan_or_load(Path(plan))
    if load:
        load.require_sound()
    source = Path(plan) / PLAN_FILE if Path(plan).is_dir() else Path(plan)
    # Packing into the plan's own folder loses nothing, if the plan is written again as it is.
    in_place = source.name == PLAN_FILE and source.read_bytes() == stored.to_bytes()
    check_destination(Path(output), force, [] if in_place else [source])
    return written_load(stored, Outlook(), output, force)


def written_load(made: Plan, outlook: Outlook, output: PathLike, force: bool) -> Result:
    files, manifest = certified_load(made)
    write_load(Path(output), files, force)
    facts = LoadFacts(str(output), manifest, made.doppler.reading, outlook)
    return result_of(facts, (), made.notes, verdict(manifest.proof.switching))
