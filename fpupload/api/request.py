"""What `build`, `plan` and `demo` are asked for, and the plan that answers it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fpupload.api.arguments.configuring import config_from, given_settings, no_progress
from fpupload.api.arguments.ensembles import Folders, fill, guard_text, member_files
from fpupload.api.arguments.gap_schedule import Gaps, gap_file, gap_schedule
from fpupload.api.classes.orbit import AnyOrbit, doppler_of, files_of, orbit_settings, raw_orbit
from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.common.gaps import Gap, merged
from fpupload.common.types import Json, PathLike, Progress
from fpupload.common.units import MHZ, SPACECRAFT
from fpupload.orbits.built_in import built_in_orbit
from fpupload.orbits.doppler import Doppler
from fpupload.planning.bands.advice import spare_hz
from fpupload.planning.goal import Goal
from fpupload.planning.planner import has_route, make_plan
from fpupload.planning.signs.ensemble import Ensemble, EnsembleFacts, GuardCover
from fpupload.plans.plan import Plan
from fpupload.uplink.encoding import check_slews_fit
from fpupload.uplink.folder import load_files, read_load
from fpupload.uplink.packing import conditions_of
from fpupload.uplink.takeover import (
    check_release,
    inherited_settings,
    running_loads,
    running_packets,
    take_over,
)
from fpupload.verification.dispersion import dispersion_of


@dataclass(frozen=True)
class BuildRequest:
    orbit: AnyOrbit | None
    """None for the built-in one."""
    config: PathLike | None
    still_on: Mapping[int, PathLike]
    given: Json
    ensemble: Folders
    gaps: Gaps | None
    reacquire: bool

    @classmethod
    def of(
        cls,
        orbit: AnyOrbit | None,
        config: PathLike | None,
        still_on: Mapping[int, PathLike] | None,
        options: Mapping[str, Any],
        ensemble: Folders | None = None,
        gaps: Gaps | None = None,
        reacquire: bool = False,
    ) -> "BuildRequest":
        given = orbit_settings(orbit) | given_settings(config, options)
        if still_on and not (given.get("after") and set(still_on) <= set(SPACECRAFT)):
            raise InputError("--still-on goes with --after, and names spacecraft 1, 2 or 3")
        if reacquire and not given.get("after"):
            raise InputError("--reacquire goes with --after, which names the load to release")
        return cls(orbit, config, still_on or {}, given, ensemble or (), gaps, reacquire)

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
        goal, released, notes = self._goal()
        sources, ensemble, lasting = goal.doppler.sources, None, None
        if self.gaps is not None:
            schedule = gap_schedule(
                self.gaps,
                goal.config,
                goal.start_s - (goal.config.acquisition_s if released else 0),
                goal.horizon_s,
            )
            goal, sources = replace(goal, gaps=schedule.gaps), (*sources, schedule.source)
            notes += schedule.notes
        if self.ensemble:
            ahead = goal.doppler.curves.between(goal.start_s, goal.doppler.curves.stop_s)
            ensemble = Ensemble(ahead, goal.rule, goal.floors_hz, goal.opening)
            fill(ensemble, self.ensemble, progress)
        made = replace(make_plan(goal, ensemble), inputs=sources)
        if released:
            made = _reacquiring(made, released, goal.gaps)
        check_slews_fit(made)
        if ensemble:
            lasting, more = ensemble.facts(made.pattern)
            cover = _guard_cover(goal, made, ensemble)
            lasting, notes = replace(lasting, cover=cover), notes + more
            if cover.keeping_limits < cover.members_in_span:
                notes.append(
                    f"these offsets keep the limits on {cover.keeping_limits} of the ensemble's "
                    f"{cover.members_in_span} orbits; {guard_text(cover)}"
                )
        return replace(made, notes=(*made.notes, *notes)), lasting

    def _goal(self) -> tuple[Goal, tuple[bytes, ...] | None, list[str]]:
        """The goal, the packets of the tables to be released if any are, and warnings."""
        if not self.given.get("after"):
            return Goal.of(*self._orbit_and_config(self.given, [])), None, []
        old, notes = read_load(Path(self.given["after"])), []
        doppler, config = self._orbit_and_config(inherited_settings(old) | self.given, [old.plan])
        behind = {number: read_load(Path(folder)) for number, folder in self.still_on.items()}
        running = running_loads(old, behind)
        if old.plan.gaps is not None and self.gaps is None:
            notes.append(
                f"{old.folder.name} was planned with --gaps and this load is not, so its "
                "switches may cost science data"
            )
        if self.reacquire:
            check_release(running, doppler, config)
            return Goal.of(doppler, config), running_packets(running), notes
        takeover, warnings = take_over(old, running, doppler, config)
        return Goal.of(doppler, config, takeover), None, notes + warnings

    def _orbit_and_config(self, settings: Json, earlier: list[Plan]) -> tuple[Doppler, Config]:
        config = config_from(settings, self.config)
        if self.orbit is None:
            return built_in_orbit(config), config
        raw = raw_orbit(self.orbit, config.epoch, earlier)
        config = replace(config, epoch=config.epoch or raw.epoch)
        return doppler_of(self.orbit, config, raw), config


def _reacquiring(plan: Plan, released: tuple[bytes, ...], gaps: tuple[Gap, ...] | None) -> Plan:
    """The plan as one for new locks, with any gaps in which they are acquired."""
    plan = replace(plan, previous_packets=released, reacquires=True)
    if gaps is None:
        return plan
    start_s = plan.offsets.start_s
    used = [gap for gap in gaps if gap.start_s < start_s and gap.stop_s > plan.release_s]
    return replace(plan, gaps=merged([*used, *(plan.gaps or ())]))


def _guard_cover(goal: Goal, plan: Plan, ensemble: Ensemble) -> GuardCover:
    others = [member.doppler for member in ensemble.members]
    found = dispersion_of(conditions_of(plan), plan.offsets, others)
    budget_hz = replace(goal, config=replace(goal.config, guard=0)).aim_hz.max()
    needed_hz = found.deviation_hz + budget_hz + spare_hz(goal.doppler, goal.config)
    guard_mhz = math.ceil(100 * needed_hz / MHZ) / 100
    guarded = replace(goal, config=replace(goal.config, guard=guard_mhz))
    fits = guard_mhz <= goal.config.guard or has_route(guarded)
    return GuardCover(found.judged, found.keeping, guard_mhz, fits)
