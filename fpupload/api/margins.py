"""`margins`: whether a band is feasible, and by how much."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Unpack

from fpupload.api.arguments import config_from, given_settings, no_progress
from fpupload.api.keys import Keys
from fpupload.api.orbit import AnyOrbit, doppler_of, files_of
from fpupload.api.result import Result, result_of
from fpupload.common.errors import InputError
from fpupload.common.records import INLINE, OPTIONAL
from fpupload.common.types import PathLike, Progress
from fpupload.files.writing import write_file
from fpupload.orbits.doppler import Reading
from fpupload.planning.survey import BandFacts, SchemeMargins, Survey
from fpupload.reporting.terminal import Lines, mhz_text, orbit_rows, row, signs_text
from fpupload.uplink.folder import check_output_files

_PICTURES = (".png", ".svg", ".pdf")
_CASES = (
    "no solution at some time",
    "all signs must switch",
    "non-locking signs must switch",
    "fixed signs keep the band, crossings aside",
)


@dataclass(frozen=True)
class MarginFacts:
    band: BandFacts = field(metadata=INLINE)
    schemes: list[SchemeMargins] | None = field(metadata=OPTIONAL)
    case_map: str | None = field(metadata=OPTIONAL)
    orbit: Reading | None

    def summary(self) -> Lines:
        if self.schemes:
            yield from _scheme_table(self.schemes)
        yield from orbit_rows(self.orbit)
        yield from _band_rows(self.band)
        if self.case_map:
            yield row("Map", self.case_map)


def _scheme_table(schemes: list[SchemeMargins]) -> Lines:
    yield f"{'Scheme':<8}{'m1':>8}{'m2':>8}{'m3':>8}  case"
    for own in schemes:
        yield f"{own.scheme:<8}{own.m1_mhz:8.3f}{own.m2_mhz:8.3f}{own.m3_mhz:8.3f}  {own.case}"
    yield "The slack is the same for every scheme."
    yield ""


def _band_rows(band: BandFacts) -> Lines:
    paper = band.paper
    limits = f"{band.fmin_mhz:g}-{band.fmax_mhz:g} MHz, epsilon {band.epsilon_mhz:g} MHz"
    yield row("Limits", f"{paper.scheme}, {limits}, no guard")
    yield row("Span", f"{band.start_tai} to {band.stop_tai} TAI")
    yield row("m1, m2, m3", f"{paper.m1_mhz:.3f}, {paper.m2_mhz:.3f}, {paper.m3_mhz:.3f} MHz")
    yield row(f"Case {paper.case}", _CASES[paper.case])
    feasible = f"{band.feasible_patterns} patterns are feasible"
    yield row("Slack", f"{mhz_text(band.slack_mhz)} with crossings; {feasible}")
    yield row("Best pattern", signs_text(band.best_pattern))
    yield row("Least fmax", mhz_text(band.min_fmax_mhz))
    yield row("Most fmin", mhz_text(band.max_fmin_mhz))
    yield row("Most epsilon", mhz_text(band.max_epsilon_mhz))
    yield row("Longest span", f"{band.longest_span_days:.1f} days with fixed signs")


def margins(
    orbit: AnyOrbit,
    *,
    compare_schemes: bool = False,
    case_map: PathLike | None = None,
    config: PathLike | None = None,
    progress: Progress = no_progress,
    **options: Unpack[Keys],
) -> Result:
    """The paper's margins and the exact slack of a band, with no guard. Fails on negative slack."""
    picture = None if case_map is None else Path(case_map)
    if picture and picture.suffix.lower() not in _PICTURES:
        raise InputError(f"{picture}: the map's name must end in {', '.join(_PICTURES)}")
    check_output_files([picture], [*files_of(orbit), config])
    settings = config_from(given_settings(config, options, orbit), config)
    doppler = doppler_of(orbit, settings)
    survey = Survey(doppler, settings)
    band, schemes = survey.summary(), survey.all_schemes() if compare_schemes else None
    if picture:
        from fpupload.reporting.figures import render
        from fpupload.reporting.figures.plots import case_map_figure

        draw = partial(case_map_figure, survey.case_map(progress), settings)
        write_file(picture, render(draw, picture.suffix.lower()[1:]))
    problem = (
        f"the slack is negative: with the best signs, {', '.join(band.collision.limits)} collide "
        f"at {band.collision.time_tai} TAI"
    )
    return result_of(
        MarginFacts(band, schemes, str(picture) if picture else None, doppler.reading),
        [problem] if band.slack_mhz < 0 else [],
        doppler.notes,
        "fixed signs can keep all 24 limits",
    )
