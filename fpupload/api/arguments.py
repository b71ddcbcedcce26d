"""The arguments that several functions of the API share."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from fpupload.api.keys import Moment
from fpupload.api.orbit import AnyOrbit, doppler_of, own_settings, raw_orbit
from fpupload.common.config import Config, check_service, make_config
from fpupload.common.errors import InputError
from fpupload.common.times import parse_time
from fpupload.common.types import SPACECRAFT, Json, PathLike
from fpupload.files.settings import read_config_file, tidy_settings
from fpupload.orbits.doppler import Doppler
from fpupload.planning.plan import Plan
from fpupload.uplink.folder import read_load


def given_settings(
    config: PathLike | None, options: Mapping[str, Any], orbit: AnyOrbit | None = None
) -> Json:
    """The keys that the user set: the options, over the configuration file's, over an Orbit's."""
    from_file = read_config_file(Path(config)) if config is not None else {}
    return own_settings(orbit) | from_file | tidy_settings(options, "options")


def config_from(settings: Json, config: PathLike | None) -> Config:
    name = "options" if config is None else f"{config} with the options"
    made = make_config(settings, name)
    check_service(made, name)
    return made


def hardware_config(config: PathLike | None) -> Config:
    """For a command that has no orbit: a configuration file's, a load's, or the defaults."""
    if config is not None and Path(config).is_dir():
        load = read_load(Path(config))
        load.require_sound()
        check_service(load.plan.config, str(config))
        return load.plan.config
    return config_from(given_settings(config, {}), config)


def orbit_for_each(
    plans: Sequence[Plan], orbit: AnyOrbit | None, epoch: Moment | None
) -> list[Doppler | None]:
    """An orbit to hold stored plans against, with each plan's own wavelength and error budget."""
    if orbit is None or (isinstance(orbit, list | tuple) and not orbit):
        if epoch is not None:
            parse_time(epoch, "--epoch")
        return [None] * len(plans)
    raw = raw_orbit(orbit, epoch, plans)
    return [doppler_of(orbit, plan.config, raw) for plan in plans]


def no_progress(fraction: float) -> None:
    """The default where a function can report progress."""


def spacecraft_number(number: object) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or number not in SPACECRAFT:
        raise InputError(f"the spacecraft are 1, 2 and 3, not {number!r}")
    return int(number)
