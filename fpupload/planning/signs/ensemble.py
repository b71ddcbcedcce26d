"""Signs, or a lock class, that last on orbits which may be flown in place of the main one."""

from dataclasses import asdict, dataclass, field

import numpy as np

from fpupload.common.errors import InputError
from fpupload.common.records import INLINE
from fpupload.common.times import format_span, format_time
from fpupload.common.types import Bools, Floats, Ints
from fpupload.constellation.limits import Pattern, Signs
from fpupload.constellation.scheme import scheme_named
from fpupload.orbits.doppler import Doppler
from fpupload.planning.signs.band_edges import furthest_setting
from fpupload.planning.signs.feasibility import Feasibility, patterns_with
from fpupload.planning.signs.windows import (
    NEVER,
    DopplerTrack,
    Windows,
    classes_of,
    switches_needed,
)
from fpupload.planning.slew_timing import SwitchRule
from fpupload.plans.knot_grid import last_knot_s
from fpupload.splines.piecewise import Piecewise

_WHOLE_SHARE = 0.95
"""A member that covers less of the main orbit's time says too little of how long signs last."""


@dataclass(frozen=True)
class MemberFacts:
    name: str
    lasts: bool
    until_tai: str
    """How long the signs, or with switches the locks, can be kept."""
    switches: int | None
    """How many it takes to its end. None with fixed signs, and if it does not last."""
    min_fmax_mhz: float | None
    """With the fixed signs that suit this member best, and no guard."""


@dataclass(frozen=True)
class GuardCover:
    """How a load's own offsets fare on the members, over its span."""

    members_in_span: int
    keeping_limits: int
    covering_guard_mhz: float
    """The guard with which they would keep the limits on all."""
    covering_guard_fits: bool
    """Whether the band has room for it."""


@dataclass(frozen=True)
class EnsembleFacts:
    members: int
    lasting: int
    min_fmax_mhz: float | None
    """For one pattern on all members and the main orbit, with no guard."""
    signs: Signs
    """To start with; what `lasting` and `orbits` speak of."""
    orbits: list[MemberFacts]
    cover: GuardCover | None = field(default=None, metadata=INLINE)
    """None where there are no offsets to judge."""


@dataclass(frozen=True, eq=False)
class _Member:
    """All that is kept of a member. The arrays have an entry for each pattern, or each class."""

    name: str
    doppler: Doppler
    min_fmax_mhz: float | None
    until_s: Floats
    switches: Ints


class Ensemble:
    """How long each pattern, or lock class, lasts on each of several orbits.

    It takes its members one at a time, and keeps only their fitted curves.
    """

    def __init__(
        self,
        main: Piecewise,
        rule: SwitchRule,
        floors_hz: Floats,
        codes: Ints,
        stop_s: float = np.inf,
    ) -> None:
        """`main` is the main orbit from the start on. Members count until `stop_s` at most."""
        self.rule, self.config = rule, rule.config
        self.floors_hz, self.codes, self.stop_s = floors_hz, codes, stop_s
        self.scheme = scheme_named(rule.config.scheme)
        self.start_s, self.main_stop_s = main.start_s, main.stop_s
        self.extent = Feasibility(main).extent
        self.members: list[_Member] = []
        self.notes: list[str] = []

    def add(self, name: str, doppler: Doppler) -> None:
        config, curves = self.config, doppler.curves
        start_s, stop_s = max(self.start_s, curves.start_s), min(self.stop_s, curves.stop_s)
        shared_s = min(stop_s, self.main_stop_s) - start_s
        if shared_s <= 0:
            raise InputError(
                f"{name}: covers {doppler.span}, and nothing of the main orbit's "
                f"{format_span(self.start_s, self.main_stop_s)}"
            )
        if shared_s < _WHOLE_SHARE * (self.main_stop_s - self.start_s):
            self.notes.append(f"{name}: is judged only from {format_span(start_s, stop_s)}")
        self.notes += [f"{name}: {note}" for note in doppler.notes]
        extent = Feasibility(curves.between(start_s, stop_s)).extent
        self.extent = self.extent.including(extent)
        track = DopplerTrack.of(curves, start_s, last_knot_s(start_s, stop_s, config), self.rule)
        if config.switches:
            frontiers = Windows.of(track, self.floors_hz).frontiers(self.scheme)
            points, switches = frontiers[-1], switches_needed(frontiers, track.last)
        else:
            points = Windows.of(track, self.floors_hz, self.codes).lifetimes(self.codes)
            switches = np.where(points == track.last, 0, NEVER)
        least_mhz = furthest_setting(extent, config, 0.0, self.codes, "fmax")
        until_s = track.times_s[np.maximum(points, 0)]
        self.members.append(_Member(name, doppler, least_mhz, until_s, switches))

    def best_patterns(self, codes: Ints) -> Ints:
        return np.asarray(codes[self._best(np.searchsorted(self.codes, codes))])

    def best_classes(self, classes: Ints) -> Ints:
        return np.asarray(classes[self._best(classes)])

    def _best(self, entries: Ints) -> Bools:
        """A mask of the best of these patterns or classes.

        Those that last on most members, and of them those whose worst member needs fewest.
        """
        switches = np.array([member.switches[entries] for member in self.members])
        lasting = (switches < NEVER).sum(axis=0)
        if not lasting.any():  # then those that get furthest on their worst member
            until_s = np.min([member.until_s[entries] for member in self.members], axis=0)
            return np.asarray(until_s == until_s.max())
        worst = np.where(switches < NEVER, switches, 0).max(axis=0)
        worst = np.where(lasting == lasting.max(), worst, NEVER)
        return np.asarray(worst == worst.min())

    def facts(self, pattern: Pattern) -> tuple[EnsembleFacts, list[str]]:
        """How the pattern that was chosen to start with fares on each member, and warnings."""
        code = int(patterns_with(self.scheme, asdict(pattern.in_paper(self.scheme)))[0])
        allowed, notes = self.config.switches, list(self.notes)
        entry = classes_of(self.scheme)[code] if allowed else np.searchsorted(self.codes, code)
        orbits = []
        for member in self.members:
            needed, until = int(member.switches[entry]), format_time(round(member.until_s[entry]))
            counted = needed if allowed and needed < NEVER else None
            orbits.append(
                MemberFacts(member.name, needed < NEVER, until, counted, member.min_fmax_mhz)
            )
        lasting = len([orbit for orbit in orbits if orbit.lasts])
        if lasting < len(orbits):
            what = "this lock class lasts" if allowed else "these signs last"
            notes.append(f"{what} on {lasting} of the ensemble's {len(orbits)} orbits")
        if (most := max(orbit.switches or 0 for orbit in orbits)) > allowed:
            notes.append(f"an orbit of the ensemble takes --switches {most}")
        least_mhz = furthest_setting(self.extent, self.config, 0.0, self.codes, "fmax")
        return EnsembleFacts(
            len(orbits), lasting, least_mhz, pattern.in_paper(self.scheme), orbits
        ), notes
