"""How feasible a band is on an orbit, with no guard applied."""

from dataclasses import dataclass, field, replace

import numpy as np

from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.common.records import INLINE
from fpupload.common.times import format_time
from fpupload.common.types import DAY_S, MHZ, Floats, Progress
from fpupload.constellation.limits import Band, Signs
from fpupload.constellation.scheme import Scheme, all_schemes, scheme_named
from fpupload.orbits.doppler import Doppler
from fpupload.planning.advice import Collision, collision, furthest_setting, remedies
from fpupload.planning.feasibility import Feasibility, allowed_patterns, pattern_of
from fpupload.planning.span import first_knot_s
from fpupload.planning.zonotope import paper_margins

_MAP_POINTS = 29


@dataclass(frozen=True, eq=False)
class CaseMap:
    """m1, m2 and m3 (3, fmax, fmin) over a grid of bands, and for each fmin the slack's zero."""

    fmin_mhz: Floats
    fmax_mhz: Floats
    margins_hz: Floats
    least_fmax_mhz: Floats


@dataclass(frozen=True)
class SchemeMargins:
    """The paper's margins, which leave the crossing limits out."""

    scheme: str
    m1_mhz: float
    m2_mhz: float
    m3_mhz: float
    case: int


@dataclass(frozen=True)
class BandFacts:
    """The extreme settings are None where no value works."""

    paper: SchemeMargins = field(metadata=INLINE)
    fmin_mhz: float
    fmax_mhz: float
    epsilon_mhz: float
    start_tai: str
    stop_tai: str
    slack_mhz: float
    best_pattern: Signs
    feasible_patterns: int
    collision: Collision
    min_fmax_mhz: float | None
    max_fmin_mhz: float | None
    max_epsilon_mhz: float | None
    longest_span_days: float
    longest_span_until_tai: str


class Survey:
    def __init__(self, doppler: Doppler, config: Config) -> None:
        self.config, self.scheme = config, scheme_named(config.scheme)
        self.codes = allowed_patterns(config, self.scheme)
        self.start_s = first_knot_s(doppler, config) if config.start else doppler.curves.start_s
        self.stop_s = self.start_s + config.days * DAY_S if config.days else doppler.curves.stop_s
        if not self.start_s < self.stop_s <= doppler.curves.stop_s:
            raise InputError(f"--days {config.days:g} does not fit the orbit: {doppler.span}")
        self.search = Feasibility(doppler.curves.between(self.start_s, self.stop_s))

    def paper(self, scheme: Scheme) -> SchemeMargins:
        found = paper_margins(scheme, Band.of(self.config), self.search.doppler_hz)
        return SchemeMargins(
            scheme.name, found.m1_hz / MHZ, found.m2_hz / MHZ, found.m3_hz / MHZ, found.case
        )

    def summary(self) -> BandFacts:
        floors_hz = Band.of(self.config).floors_hz
        slack_hz, best = self.search.slack(floors_hz, self.codes)
        found = remedies(self.search, self.config, 0.0, self.codes)
        until_s = found.fixed_signs_until_s or self.start_s
        return BandFacts(
            paper=self.paper(self.scheme),
            fmin_mhz=self.config.fmin,
            fmax_mhz=self.config.fmax,
            epsilon_mhz=self.config.epsilon,
            start_tai=format_time(self.start_s),
            stop_tai=format_time(self.stop_s),
            slack_mhz=slack_hz / MHZ,
            best_pattern=pattern_of(int(best[0])).in_paper(self.scheme),
            feasible_patterns=len(self.search.feasible(floors_hz, self.codes)),
            collision=collision(self.search, floors_hz, slack_hz, best),
            min_fmax_mhz=found.min_fmax_mhz,
            max_fmin_mhz=found.max_fmin_mhz,
            max_epsilon_mhz=found.max_epsilon_mhz,
            longest_span_days=(until_s - self.start_s) / DAY_S,
            longest_span_until_tai=format_time(until_s),
        )

    def all_schemes(self) -> list[SchemeMargins]:
        """The paper's margins depend on the scheme. The slack does not."""
        return [self.paper(scheme) for scheme in all_schemes().values()]

    def case_map(self, progress: Progress) -> CaseMap:
        config = self.config
        fmin_mhz = np.linspace(config.fmin / 10, 2 * config.fmin, _MAP_POINTS)
        fmax_mhz = np.linspace(
            config.fmax * 0.4, min(config.fmax * 1.4, config.nyquist_mhz), _MAP_POINTS
        )
        margins_hz = np.empty((3, _MAP_POINTS, _MAP_POINTS))
        least_fmax_mhz = np.empty(_MAP_POINTS)
        for column, fmin in enumerate(fmin_mhz.tolist()):
            for row, fmax in enumerate(fmax_mhz.tolist()):
                band = Band.of(replace(config, fmin=fmin, fmax=fmax))
                found = paper_margins(self.scheme, band, self.search.doppler_hz[:, ::4])
                margins_hz[:, row, column] = found.m1_hz, found.m2_hz, found.m3_hz
            least = furthest_setting(
                self.search, replace(config, fmin=fmin), 0.0, self.codes, "fmax"
            )
            least_fmax_mhz[column] = np.nan if least is None else least
            progress((column + 1) / _MAP_POINTS)
        return CaseMap(fmin_mhz, fmax_mhz, margins_hz, least_fmax_mhz)
