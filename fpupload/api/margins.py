"""`margins`: whether a band is feasible, and by how much."""

from pathlib import Path
from typing import Any

from fpupload.api.arguments import Orbit, config_from, given_settings, no_progress, orbit_paths
from fpupload.api.result import Result
from fpupload.common.errors import InputError
from fpupload.common.types import PathLike, Progress
from fpupload.files.writing import write_file
from fpupload.orbits.read import read_orbit
from fpupload.planning.survey import Survey

_PICTURES = (".png", ".svg", ".pdf")


def margins(
    orbit: Orbit,
    *,
    compare_schemes: bool = False,
    case_map: PathLike | None = None,
    config: PathLike | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Result:
    """The paper's margins and the exact slack of a band, with no guard. Fails on negative slack."""
    picture = None if case_map is None else Path(case_map)
    if picture and picture.suffix.lower() not in _PICTURES:
        raise InputError(f"{picture}: the map's name must end in {', '.join(_PICTURES)}")
    settings = config_from(given_settings(config, options), config)
    doppler = read_orbit(orbit_paths(orbit), settings)
    survey = Survey(doppler, settings)
    data = survey.summary()
    if compare_schemes:
        data["schemes"] = survey.all_schemes()
    if picture:
        from fpupload.reporting.plots import case_map_figure, render

        figure = case_map_figure(survey.case_map(progress), settings)
        write_file(picture, render(figure, picture.suffix.lower()[1:]))
        data["case_map"] = str(picture)
    worst = data["collision"]
    problem = (
        f"the slack is negative: with the best signs, {', '.join(worst['limits'])} collide at "
        f"{worst['time_tai']} TAI"
    )
    return Result(data, [problem] if data["slack_mhz"] < 0 else [], doppler.notes)
