"""The arguments that several functions of the API share."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fpupload.common.config import Config, make_config
from fpupload.common.times import parse_time
from fpupload.common.types import Json, PathLike
from fpupload.files.settings import read_config_file, tidy_settings
from fpupload.orbits.doppler import Doppler
from fpupload.orbits.read import read_orbit

Orbit = PathLike | Sequence[PathLike]
"""Three OEM files in spacecraft order, a folder that holds them, or one table or HDF5 file."""


def orbit_paths(orbit: Orbit) -> list[Path]:
    return [Path(orbit)] if isinstance(orbit, str | os.PathLike) else [Path(p) for p in orbit]


def given_settings(config: PathLike | None, options: Mapping[str, Any]) -> Json:
    """The keys that the user set: the options, over those of the configuration file."""
    from_file = read_config_file(Path(config)) if config is not None else {}
    return from_file | tidy_settings(options, "options")


def config_from(settings: Json, config: PathLike | None) -> Config:
    return make_config(settings, "options" if config is None else f"{config} with the options")


def other_orbit(orbit: Orbit | None, config: Config, epoch: str | None) -> Doppler | None:
    """An orbit to hold a stored plan against, read with that plan's configuration."""
    if epoch is not None:
        parse_time(epoch, "--epoch")
    paths = orbit_paths(orbit or ())
    return read_orbit(paths, replace(config, epoch=epoch or config.epoch)) if paths else None


def no_progress(fraction: float) -> None:
    """The default where a function can report progress."""
