"""What `build`, `plan` and `demo` are asked for, and the plan that answers it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fpupload.api.arguments.configuring import config_from, given_settings, no_progress
from fpupload.api.arguments.ensembles import Folders, fill, member_files
from fpupload.api.arguments.gap_schedule import Gaps, gap_file, gap_schedule
from fpupload.api.classes.orbit import AnyOrbit, doppler_of, files_of, orbit_settings, raw_orbit
from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.common.types import Json, PathLike, Progress
from fpupload.common.units import SPACECRAFT
from fpupload.orbits.built_in import built_in_orbit
from fpupload.orbits.doppler import Doppler
from fpupload.planning.goal import Goal
from fpupload.planning.planner import make_plan
from fpupload.planning.signs.ensemble import Ensemble, EnsembleFacts
from fpupload.plans.plan import Plan
from fpupload.uplink.encoding import check_slews_fit
from fpupload.uplink.folder import load_files, read_load
from fpupload.uplink.takeover import inherited_settings, take_over


@dataclass(frozen=True)
class BuildRequest:
    orbit: AnyOrbit | None
    """None for the built-in one."""
    config: PathLike | None
    still_on: Mapping[int, PathLike]
    given: Json
    ensemble: Folders
    gaps: Gaps | None

    @classmethod
    def of(
        cls,
        orbit: AnyOrbit | None,
        config: PathLike | None,
        still_on: Mapping[int, PathLike] | None,
        options: Mapping[str, Any],
        ensemble: Folders | None = None,
        gaps: Gaps | None = None,
    ) -> "BuildRequest":
        given = orbit_settings(orbit) | given_settings(config, options)
        if still_on and not (given.get("after") and set(still_on) <= set(SPACECRAFT)):
            raise InputError("--still-on goes with --after, and names spacecraft 1, 2 or 3")
        return cls(orbit, config, still_on or {}, given, ensemble or (), gaps)

    @property
    def inputs(self) -> list[PathLike | None]:
        loads = load_files(self.given.get("after"), *self.still_on.values())
        return [
            *files_of(self.orbit),
            *member_files(self.ensemble),
            self.config,
            gap_file(self.gaps),
            *loads,
        ]

    def planned(self, progress: Progress = no_progress) -> tuple[Plan, EnsembleFacts | None]:
        goal, notes = self._goal()
        sources, ensemble, lasting = goal.doppler.sources, None, None
        if self.gaps is not None:
            schedule = gap_schedule(self.gaps, goal.config, goal.start_s, goal.horizon_s)
            goal, sources = replace(goal, gaps=schedule.gaps), (*sources, schedule.source)
            notes += schedule.notes
        if self.ensemble:
            ahead = goal.doppler.curves.between(goal.start_s, goal.doppler.curves.stop_s)
            ensemble = Ensemble(ahead, goal.rule, goal.floors_hz, goal.opening)
            fill(ensemble, self.ensemble, progress)
        made = replace(make_plan(goal, ensemble), inputs=sources)
        check_slews_fit(made)
        if ensemble:
            lasting, more = ensemble.facts(made.pattern)
            notes += more
        return replace(made, notes=(*made.notes, *notes)), lasting

    def _goal(self) -> tuple[Goal, list[str]]:
        if not self.given.get("after"):
            return Goal.of(*self._orbit_and_config(self.given, [])), []
        old = read_load(Path(self.given["after"]))
        doppler, config = self._orbit_and_config(inherited_settings(old) | self.given, [old.plan])
        behind = {number: read_load(Path(folder)) for number, folder in self.still_on.items()}
        takeover, notes = take_over(old, behind, doppler, config)
        if old.plan.gaps is not None and self.gaps is None:
            notes.append(
                f"{old.folder.name} was planned with --gaps and this load is not, so its "
                "switches may cost science data"
            )
        return Goal.of(doppler, config, takeover), notes

    def _orbit_and_config(self, settings: Json, earlier: list[Plan]) -> tuple[Doppler, Config]:
        config = config_from(settings, self.config)
        if self.orbit is None:
            return built_in_orbit(config), config
        raw = raw_orbit(self.orbit, config.epoch, earlier)
        config = replace(config, epoch=config.epoch or raw.epoch)
        return doppler_of(self.orbit, config, raw), config
