"""The arguments that several functions of the API share."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

from fpupload.api.keys import Moment
from fpupload.api.orbit import AnyOrbit, Orbit, doppler_of, orbit_paths, own_settings
from fpupload.common.config import Config, make_config
from fpupload.common.errors import InputError
from fpupload.common.times import parse_time, time_text
from fpupload.common.types import SPACECRAFT, Json, PathLike
from fpupload.files.settings import read_config_file, tidy_settings
from fpupload.orbits.doppler import Doppler


def given_settings(
    config: PathLike | None, options: Mapping[str, Any], orbit: AnyOrbit | None = None
) -> Json:
    """The keys that the user set: the options, over the configuration file's, over an Orbit's."""
    from_file = read_config_file(Path(config)) if config is not None else {}
    return own_settings(orbit) | from_file | tidy_settings(options, "options")


def config_from(settings: Json, config: PathLike | None) -> Config:
    return make_config(settings, "options" if config is None else f"{config} with the options")


def other_orbit(orbit: AnyOrbit | None, config: Config, epoch: Moment | None) -> Doppler | None:
    """An orbit to hold a stored plan against, read with that plan's configuration."""
    if epoch is not None:
        parse_time(epoch, "--epoch")
    if not isinstance(orbit, Orbit) and not orbit_paths(orbit):
        return None
    assert orbit is not None
    return doppler_of(orbit, replace(config, epoch=time_text(epoch) if epoch else config.epoch))


def no_progress(fraction: float) -> None:
    """The default where a function can report progress."""


def spacecraft_number(number: object) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or number not in SPACECRAFT:
        raise InputError(f"the spacecraft are 1, 2 and 3, not {number!r}")
    return int(number)
