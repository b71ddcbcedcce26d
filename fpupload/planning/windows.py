"""When each pattern is feasible, knot by knot, and how far switches within a lock class get."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from fpupload.common.types import Bools, Floats, Ints
from fpupload.constellation.scheme import Scheme
from fpupload.constellation.switching import lock_classes
from fpupload.planning.feasibility import (
    ALL_PATTERNS,
    local_codes,
    normal_table,
    signs_and_orders,
    support,
    survivors,
)
from fpupload.splines.piecewise import Piecewise

_MOST_POINTS = 4096
_WORD_BITS = 64
_SAMPLES_PER_STEP = 4
NEVER = 10**6
"""The number of switches of a lock class that does not last."""


@dataclass(frozen=True, eq=False)
class Track:
    """The Doppler curves at the knots ahead or, where those are many, at every few of them."""

    knots: Ints
    times_s: Floats
    doppler_hz: Floats
    reach_hz: Floats
    """(directions, points): how far the shifts go, with what they bulge by until the next point."""

    @classmethod
    def of(cls, curves: Piecewise, start_s: float, stop_s: float, spacing_s: int) -> "Track":
        """The last point is at `stop_s`, even if that comes before its knot."""
        last = max(math.ceil((stop_s - start_s) / spacing_s - 1e-9), 1)
        knots = np.r_[np.arange(0, last, math.ceil(last / _MOST_POINTS)), last]
        times_s = np.minimum(start_s + spacing_s * knots, stop_s)
        doppler_hz, directions = curves(times_s), normal_table()[1]
        bulge_hz = np.zeros((len(directions), len(knots) + 1))
        for share in np.arange(1, _SAMPLES_PER_STEP) / _SAMPLES_PER_STEP:
            between_hz = curves(times_s[:-1] + share * np.diff(times_s))
            excess_hz = directions @ (between_hz - doppler_hz[:, :-1] - share * np.diff(doppler_hz))
            np.maximum(bulge_hz[:, 1:-1], excess_hz, out=bulge_hz[:, 1:-1])
        reach_hz = directions @ doppler_hz + np.maximum(bulge_hz[:, :-1], bulge_hz[:, 1:])
        return cls(knots, times_s, doppler_hz, reach_hz)

    @property
    def last(self) -> int:
        return len(self.knots) - 1

    def room_hz(self, floors_hz: Floats, code: int, points: slice) -> Floats:
        """By how much each arm's shift may be wrong at these points, for one pattern."""
        sizes = np.abs(normal_table()[1]).sum(axis=1)
        spare_hz = _bounds_hz(support(floors_hz), np.array([code])) - self.reach_hz[:, points]
        return np.asarray((spare_hz[sizes > 0] / sizes[sizes > 0, None]).min(axis=0))


@dataclass(frozen=True, eq=False)
class Windows:
    """Pattern `codes[i]` is feasible from the point `firsts[i]` to `lasts[i]` of a track."""

    track: Track
    codes: Ints
    firsts: Ints
    lasts: Ints

    @classmethod
    def of(cls, track: Track, floors_hz: Floats, codes: Ints = ALL_PATTERNS) -> "Windows":
        """A pattern has a bit for each point. Few bounds differ, so few rows of bits are made."""
        reaches, points = support(floors_hz), track.last + 1
        codes = survivors(reaches, track.reach_hz.min(axis=1)[normal_table()[2]], codes)
        width = (points // _WORD_BITS + 1) * _WORD_BITS  # with a bit to spare, which ends a window
        bits = np.full((len(codes), width // _WORD_BITS), ~np.uint64(0))
        bits &= _packed(np.ones((1, points), dtype=bool), width)
        for bounds_hz, reach_hz in zip(_bounds_hz(reaches, codes), track.reach_hz, strict=True):
            if (bound := np.flatnonzero(bounds_hz < reach_hz.max())).size:
                levels_hz, level = np.unique(bounds_hz[bound].round(3), return_inverse=True)
                bits[bound] &= _packed(reach_hz <= levels_hz[:, None], width)[level]
        before = bits << np.uint64(1)
        before[:, 1:] |= bits[:, :-1] >> np.uint64(_WORD_BITS - 1)
        changes = (bits ^ before).astype("<u8").view(np.uint8)
        row, byte = np.nonzero(changes)
        which, bit = np.nonzero(np.unpackbits(changes[row, byte, None], axis=1, bitorder="little"))
        edges = 8 * byte[which] + bit
        return cls(track, codes[row[which][::2]], edges[::2], edges[1::2] - 1)

    def only(self, keep: Bools) -> "Windows":
        return Windows(self.track, self.codes[keep], self.firsts[keep], self.lasts[keep])

    def lifetimes(self, codes: Ints) -> Ints:
        """The last point to which each of these patterns lasts from the start; -1 if to none."""
        lasts = np.full(len(ALL_PATTERNS), -1)
        lasts[self.codes[self.firsts == 0]] = self.lasts[self.firsts == 0]
        return np.asarray(lasts[codes])

    def frontiers(self, scheme: Scheme, opening: Ints = ALL_PATTERNS) -> Ints:
        """(n + 1, classes): the last point that each class reaches with 0 to n switches, or -1.

        It starts with one of the patterns `opening`. Within a class, always taking the pattern that
        lasts longest needs fewest switches. Both patterns must be feasible at a switch.
        """
        classes, points = classes_of(scheme), self.track.last + 1
        reached = np.full(classes.max() + 1, -1)
        np.maximum.at(reached, classes[opening], self.lifetimes(opening))
        furthest = np.full((len(reached), points), -1, dtype=np.int32)
        np.maximum.at(furthest, (classes[self.codes], self.firsts), self.lasts)
        furthest = np.maximum.accumulate(furthest, axis=1)
        rows = [reached]
        while True:
            further = np.where(rows[-1] < 0, -1, furthest[np.arange(len(reached)), rows[-1]])
            if np.array_equal(further, rows[-1]):
                return np.array(rows)
            rows.append(further)


def switches_needed(frontiers: Ints, point: int) -> Ints:
    """For each class, the fewest switches with which it gets to a point; or NEVER."""
    return np.where(frontiers[-1] >= point, (frontiers < point).sum(axis=0), NEVER)


@cache
def classes_of(scheme: Scheme) -> Ints:
    """Each pattern's lock class, counted from 0."""
    return np.unique(lock_classes(scheme, *signs_and_orders(ALL_PATTERNS)), return_inverse=True)[1]


def _bounds_hz(reaches: Floats, codes: Ints) -> Floats:
    """(directions, patterns): how far the Doppler shifts may go."""
    _, directions, which = normal_table()
    bounds_hz, local = np.full((len(directions), len(codes)), np.inf), local_codes(codes)
    if len(codes) == 1:
        np.minimum.at(bounds_hz[:, 0], which, reaches[np.arange(3), local[:, 0]].sum(axis=0))
        return bounds_hz
    for direction, (one, two, three) in zip(which, reaches.transpose(2, 0, 1), strict=True):
        own = one[local[0]] + two[local[1]] + three[local[2]]
        np.minimum(bounds_hz[direction], own, out=bounds_hz[direction])
    return bounds_hz


def _packed(rows: Bools, width: int) -> np.typing.NDArray[np.uint64]:
    padded = np.zeros((len(rows), width), dtype=bool)
    padded[:, : rows.shape[1]] = rows
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")
