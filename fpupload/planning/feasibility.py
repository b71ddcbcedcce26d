"""Which of the 32768 patterns can keep all 24 limits at all times, decided exactly.

A pattern confines each spacecraft's three beatnotes to a small polytope, and beatnotes can be
reached when E B = F D. So D is feasible when F D lies in the sum of the three polytopes' images
under E. The polytopes' edges point in few directions, the same for every band, so one fixed list of
normals holds every facet that the sum can have. A pattern is feasible when, along each normal, the
sum reaches as far as the Doppler curve does.

A pattern's code has five bits for each spacecraft: three signs and two orders.
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.common.types import Floats, Ints
from fpupload.constellation.layout import PAIR_ISI, PAIR_RFI
from fpupload.constellation.limits import CROSSING, LOWER, UPPER, Pattern, paper_signs
from fpupload.constellation.scheme import Scheme, beatnote_relations
from fpupload.planning.zonotope import facet_normals
from fpupload.splines.piecewise import Piecewise

ALL_PATTERNS = np.arange(32**3)
_RESOLUTION_HZ = 0.5
_SAMPLES_PER_PIECE = 64
_ENOUGH_SAMPLES = 50_000
_BLOCK = 512
_LOCAL_SIGNS = np.array(list(itertools.product((1, -1), repeat=3)))
_LOCAL_ORDERS = np.array(list(itertools.product((1, -1), repeat=2)))
_MEMBERS = np.array([[PAIR_RFI[2 * s], PAIR_ISI[2 * s], PAIR_ISI[2 * s + 1]] for s in range(3)])
"""Each spacecraft's RFI beatnote, then its two ISI beatnotes."""


def local_codes(codes: Ints) -> Ints:
    return np.stack([codes >> 10, (codes >> 5) & 31, codes & 31])


def signs_and_orders(codes: Ints) -> tuple[Floats, Floats]:
    local = local_codes(codes).T
    signs = np.empty((len(codes), 9))
    signs[:, _MEMBERS] = _LOCAL_SIGNS[local >> 2]
    return signs, _LOCAL_ORDERS[local & 3].reshape(-1, 6).astype(float)


def pattern_of(code: int) -> Pattern:
    signs, orders = signs_and_orders(np.array([code]))
    return Pattern(tuple(signs[0].astype(int).tolist()), tuple(orders[0].astype(int).tolist()))


def patterns_with(scheme: Scheme, sigmas: Mapping[str, object]) -> Ints:
    """The codes of the patterns that have the given sigma_o, sigma_b and sigma_c, if any are."""
    given = {key: value for key, value in sigmas.items() if value is not None}
    if not given:
        return ALL_PATTERNS
    own = paper_signs(scheme, *signs_and_orders(ALL_PATTERNS))
    return ALL_PATTERNS[np.all([(own[key] == given[key]).all(axis=1) for key in given], axis=0)]


def allowed_patterns(config: Config, scheme: Scheme) -> Ints:
    sigmas = {"sigma_o": config.sigma_o, "sigma_b": config.sigma_b, "sigma_c": config.sigma_c}
    codes = patterns_with(scheme, sigmas)
    if not codes.size:
        raise InputError(
            f"sigma_c contradicts itself or the other signs in {scheme.name}: no beatnotes have "
            "these sums and differences"
        )
    return codes


def doppler_samples(curves: Piecewise) -> tuple[Floats, Floats]:
    """Dense enough that the curves' extremes are missed by no more than some tens of hertz."""
    pieces = len(curves.breaks_s) - 1
    return curves.samples(min(_SAMPLES_PER_PIECE, max(4, _ENOUGH_SAMPLES // pieces)))


@cache
def normal_table() -> tuple[Floats, Floats, Ints]:
    """Each normal's weights on every local sign choice (3, 8, 3, normals), and on D."""
    relations, doppler = beatnote_relations()
    local_edges = np.array(list(itertools.product((1, 0, -1), repeat=3)))
    local_edges = local_edges[(local_edges[:, 0] != 0) | (np.abs(local_edges).sum(axis=1) == 1)]
    normals = facet_normals(np.vstack([local_edges @ relations.T[own] for own in _MEMBERS]))
    # Simple normals first: they reject most patterns, and later ones then see few.
    normals = normals[np.argsort(np.abs(normals @ relations).sum(axis=1), kind="stable")]
    normals = np.stack([normals, -normals], axis=1).reshape(-1, 4)
    weights = (normals @ relations).T[_MEMBERS][:, None] * _LOCAL_SIGNS[None, :, :, None]
    directions, which = np.unique(normals @ doppler, axis=0, return_inverse=True)
    return weights, directions, which.ravel()


def support(floors_hz: Floats) -> Floats:
    """(3, 32, normals): how far each spacecraft's polytope reaches, or -inf if it is empty."""
    lower, upper = floors_hz[LOWER][_MEMBERS][:, None], -floors_hz[UPPER][_MEMBERS][:, None]
    gap, above = floors_hz[CROSSING].reshape(3, 1, 2), _LOCAL_ORDERS > 0
    isi_lower, isi_upper = lower[..., 1:], upper[..., 1:]
    least = np.maximum(lower[..., 0], np.where(above, -np.inf, isi_lower + gap).max(axis=2))
    most = np.minimum(upper[..., 0], np.where(above, isi_upper - gap, np.inf).min(axis=2))
    # Corners have the RFI at an end of its range, or where it starts to push an ISI off its edge.
    kinks = np.where(above, isi_lower - gap, isi_upper + gap)
    rfi = np.dstack([least, most, kinks]).clip(least[..., None], most[..., None])[..., None]
    # From here on the axes are spacecraft, orders, corner and beatnote.
    gap, isi_lower, isi_upper = gap[:, None], isi_lower[:, None], isi_upper[:, None]
    above = above[:, None]
    bottom = np.where(above, np.maximum(isi_lower, rfi + gap), isi_lower)
    top = np.where(above, isi_upper, np.minimum(isi_upper, rfi - gap))
    corners = np.concatenate(
        [np.concatenate([rfi, np.where(up > 0, top, bottom)], axis=3) for up in _LOCAL_ORDERS],
        axis=2,
    )
    reaches = (corners[:, None] @ normal_table()[0][:, :, None]).max(axis=3)
    empty = (least > most) | (lower > upper).any(axis=2)
    return np.where(empty[:, None, :, None], -np.inf, reaches).reshape(3, 32, -1)


def survivors(reaches: Floats, reach: Floats, codes: Ints) -> Ints:
    first = 0
    while first < len(reach) and codes.size:
        block = slice(first, first + max(8, 200_000 // len(codes)))
        one, two, three = (
            own[:, block][local] for own, local in zip(reaches, local_codes(codes), strict=True)
        )
        codes, first = codes[(one + two + three >= reach[block]).all(axis=1)], block.stop
    return codes


def furthest(
    test: Callable[[float, Ints], Ints], codes: Ints, easy: float, hard: float, resolution: float
) -> tuple[float, Ints] | None:
    """Bisect for the value nearest `hard` that some pattern passes. None if none passes `easy`."""
    if (passing := test(hard, codes)).size:
        return hard, passing
    if not (codes := test(easy, codes)).size:
        return None
    while abs(hard - easy) > resolution:
        middle = (easy + hard) / 2
        if (passing := test(middle, codes)).size:
            easy, codes = middle, passing
        else:
            hard = middle
    return easy, codes


@dataclass(frozen=True, eq=False)
class Extent:
    """How far Doppler shifts go along each normal, which is all that fixed signs depend on."""

    reach_hz: Floats

    def feasible(self, floors_hz: Floats, codes: Ints) -> Ints:
        return survivors(support(floors_hz), self.reach_hz, codes)

    def including(self, other: "Extent") -> "Extent":
        return Extent(np.maximum(self.reach_hz, other.reach_hz))


class Feasibility:
    """Answers questions about one stretch of Doppler curves. Floors are those of `Band`."""

    def __init__(self, curves: Piecewise) -> None:
        self.times_s, self.doppler_hz = doppler_samples(curves)
        _, directions, self._which = normal_table()
        self._directions = directions
        firsts = np.arange(0, len(self.times_s), _BLOCK)
        blocks = [(directions @ self.doppler_hz[:, i : i + _BLOCK]).max(axis=1) for i in firsts]
        self._reach_by_block = np.maximum.accumulate(blocks)
        self.extent = Extent(self._reach_by_block[-1][self._which])

    def _reach(self, last: int) -> Floats:
        """How far the samples up to `last` go along each normal."""
        block = last // _BLOCK
        reach = (self._directions @ self.doppler_hz[:, _BLOCK * block : last + 1]).max(axis=1)
        if block:
            reach = np.maximum(reach, self._reach_by_block[block - 1])
        return np.asarray(reach[self._which])

    def feasible(self, floors_hz: Floats, codes: Ints) -> Ints:
        return self.extent.feasible(floors_hz, codes)

    def slack(self, floors_hz: Floats, codes: Ints) -> tuple[float, Ints]:
        """The most that any of the patterns has to spare on all limits, and those that have it."""
        scale_hz = float(np.abs(floors_hz).max() + np.abs(self.doppler_hz).max())

        def test(spare_hz: float, codes: Ints) -> Ints:
            return self.feasible(floors_hz + spare_hz, codes)

        found = furthest(test, codes, -4 * scale_hz, scale_hz, _RESOLUTION_HZ)
        assert found
        return found[0], test(found[0] - 2 * _RESOLUTION_HZ, codes)

    def lifetime(self, floors_hz: Floats, codes: Ints) -> tuple[float, Ints] | None:
        """Until when the longest-lived patterns are feasible. None if none is at the start."""
        reaches = support(floors_hz)

        def test(last: float, codes: Ints) -> Ints:
            return survivors(reaches, self._reach(int(last)), codes)

        found = furthest(test, codes, 0, len(self.times_s) - 1, 0.25)
        return (float(self.times_s[int(found[0])]), found[1]) if found else None

    def tightest_sample(self, floors_hz: Floats, code: int) -> int:
        """The sample at which a pattern has least room, given floors that it only just keeps."""
        local = local_codes(np.array([code]))[:, 0]
        room = support(floors_hz)[np.arange(3), local].sum(axis=0)
        normal = np.argmin(room - self.extent.reach_hz)
        return int(np.argmax(self._directions[self._which[normal]] @ self.doppler_hz))
