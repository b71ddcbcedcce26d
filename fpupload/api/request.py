"""What `build`, `plan` and `demo` are asked for, and the plan that answers it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fpupload.api.arguments import config_from, given_settings
from fpupload.api.orbit import AnyOrbit, doppler_of, files_of, raw_orbit
from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.common.types import SPACECRAFT, Json, PathLike
from fpupload.orbits.doppler import Doppler
from fpupload.orbits.model import model_orbit
from fpupload.planning.plan import Plan
from fpupload.planning.planner import make_plan
from fpupload.uplink.folder import load_files, read_load
from fpupload.uplink.takeover import inherited_settings, take_over


@dataclass(frozen=True)
class Request:
    orbit: AnyOrbit | None
    """None for the built-in one."""
    config: PathLike | None
    still_on: Mapping[int, PathLike]
    given: Json

    @classmethod
    def of(
        cls,
        orbit: AnyOrbit | None,
        config: PathLike | None,
        still_on: Mapping[int, PathLike] | None,
        options: Mapping[str, Any],
    ) -> "Request":
        given = given_settings(config, options, orbit)
        if still_on and not (given.get("after") and set(still_on) <= set(SPACECRAFT)):
            raise InputError("--still-on goes with --after, and names spacecraft 1, 2 or 3")
        return cls(orbit, config, still_on or {}, given)

    @property
    def inputs(self) -> list[PathLike | None]:
        loads = load_files(self.given.get("after"), *self.still_on.values())
        return [*files_of(self.orbit), self.config, *loads]

    def planned(self) -> Plan:
        if not self.given.get("after"):
            return make_plan(*self._orbit_and_config(self.given, []))
        old = read_load(Path(self.given["after"]))
        doppler, config = self._orbit_and_config(inherited_settings(old) | self.given, [old.plan])
        behind = {number: read_load(Path(folder)) for number, folder in self.still_on.items()}
        takeover, notes = take_over(old, behind, doppler, config)
        made = make_plan(doppler, config, takeover)
        return replace(made, notes=(*made.notes, *notes))

    def _orbit_and_config(self, settings: Json, earlier: list[Plan]) -> tuple[Doppler, Config]:
        config = config_from(settings, self.config)
        if self.orbit is None:
            return model_orbit(config), config
        raw = raw_orbit(self.orbit, config.epoch, earlier)
        config = replace(config, epoch=config.epoch or raw.epoch)
        return doppler_of(self.orbit, config, raw), config
