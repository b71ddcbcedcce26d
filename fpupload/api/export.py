"""`export`: files for other tools."""

from dataclasses import dataclass, field
from pathlib import Path

from fpupload.api.arguments import config_from, given_settings, orbit_for_each
from fpupload.api.keys import Moment
from fpupload.api.orbit import AnyOrbit, files_of
from fpupload.api.result import Result, Written, result_of
from fpupload.common.errors import InputError
from fpupload.common.records import INLINE
from fpupload.common.times import parse_time
from fpupload.common.types import PathLike
from fpupload.files.writing import write_file
from fpupload.formats.fplan import Samples, fplan_file
from fpupload.formats.xtce import xtce_file
from fpupload.reporting.terminal import Lines, row
from fpupload.uplink.folder import check_output_files, load_files, read_load


@dataclass(frozen=True)
class FplanFacts:
    output: str
    samples: Samples = field(metadata=INLINE)

    def summary(self) -> Lines:
        held = self.samples
        yield row(
            "Samples",
            f"{held.size:,} of {held.group}, {held.dt_s:g} s apart from {held.t0_tai} TAI",
        )
        yield row("Interpolation", f"at most {held.interpolation_error_hz:g} Hz off")
        yield row("Written", self.output)


def export_fplan(
    load: PathLike,
    output: PathLike,
    *,
    step: float | None = None,
    t0: Moment | None = None,
    orbit: AnyOrbit | None = None,
    epoch: Moment | None = None,
) -> Result:
    """Write LISA Instrument's frequency-plan file, starting at `t0` or where `orbit` starts."""
    check_output_files([output], [*load_files(load), *files_of(orbit)])
    if t0 is not None and orbit:
        raise InputError("give --t0 or --orbit, not both")
    stored = read_load(Path(load))
    t0_s, notes = None if t0 is None else parse_time(t0, "--t0"), []
    if doppler := orbit_for_each([stored.plan], orbit, epoch)[0]:
        t0_s, notes = doppler.curves.start_s, list(doppler.notes)
    data, samples, more = fplan_file(stored, t0_s, step)
    write_file(Path(output), data)
    return result_of(FplanFacts(str(output), samples), notes=notes + more)


def export_xtce(output: PathLike, *, config: PathLike | None = None) -> Result:
    """Describe the four telecommands in XTCE, with the configuration's APIDs and service."""
    check_output_files([output], [config])
    write_file(Path(output), xtce_file(config_from(given_settings(config, {}), config)))
    return result_of(Written(str(output)))
