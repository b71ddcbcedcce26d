"""The paper's margins m1, m2 and m3 (its steps 3 to 5), with no convex hull.

The Minkowski sum is a zonotope. Its facet normals depend on the scheme alone, and the signs only
move its centre, so m(t, sigma) is the least over the normals of radius - |n . X(t) - centre|.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from fpupload.common.types import Floats
from fpupload.constellation.limits import Band
from fpupload.constellation.scheme import Scheme

SIGN_CHOICES = np.array(list(itertools.product((1.0, -1.0), repeat=9)))
"""(512, 9): sigma_O, then sigma_B."""
_BLOCK = 8


@dataclass(frozen=True)
class PaperMargins:
    m1_hz: float
    m2_hz: float
    m3_hz: float

    @property
    def case(self) -> int:
        return (self.m1_hz > 0) + (self.m2_hz > 0) + (self.m3_hz > 0)


def facet_normals(edges: Floats) -> Floats:
    """The directions in 4-D, up to sign, at right angles to any three whole-number edges."""
    edges = _distinct_directions(edges)
    triples = edges[np.array(list(itertools.combinations(range(len(edges)), 3)))]
    minors = [(-1) ** i * np.linalg.det(np.delete(triples, i, axis=2)) for i in range(4)]
    return _distinct_directions(np.column_stack(minors))


def _distinct_directions(vectors: Floats) -> Floats:
    whole = np.rint(vectors).astype(int)
    whole = whole[whole.any(axis=1)]
    leading = whole[np.arange(len(whole)), (whole != 0).argmax(axis=1)]
    whole //= (np.gcd.reduce(whole, axis=1) * np.sign(leading))[:, None]
    return np.unique(whole, axis=0).astype(float)


@cache
def _facets(scheme: Scheme) -> tuple[Floats, Floats]:
    """What each unit normal takes of (O, non-locking B), and of D."""
    rows = scheme.non_locking
    generators = np.hstack([-scheme.offset_matrix[rows], np.eye(4)])
    normals = facet_normals(generators.T)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return normals @ generators, normals @ scheme.doppler_matrix[rows]


def paper_margins(scheme: Scheme, band: Band, doppler_hz: Floats) -> PaperMargins:
    """The margins over Doppler samples (3, n) that are in the order of time."""
    generators, projection = _facets(scheme)
    order = scheme.locking + scheme.non_locking
    radii = np.abs(generators) @ (band.upper_hz - band.lower_hz)[order] / 2
    centres = generators @ (SIGN_CHOICES * (band.upper_hz + band.lower_hz)[order] / 2).T
    track = projection @ doppler_hz

    lowest, highest = track.min(axis=1)[:, None], track.max(axis=1)[:, None]
    fixed = (radii[:, None] - np.maximum(highest - centres, centres - lowest)).min(axis=0)
    blocks = _Blocks(track, radii)
    # For each sigma_O the coarsest samples give an upper bound, which rules most of them out.
    ceilings = blocks.coarsest(centres).reshape(32, 16, -1).max(axis=1).min(axis=1)
    m2_hz = float(fixed.max())
    for group in np.argsort(-ceilings):
        if ceilings[group] > m2_hz:
            m2_hz = max(m2_hz, blocks.worst(centres[:, 16 * group : 16 * group + 16], m2_hz))
    return PaperMargins(float(fixed.max()), m2_hz, max(m2_hz, blocks.worst(centres, m2_hz)))


class _Blocks:
    """Finds min over t of max over sigma of m, coarse to fine, skipping only what cannot matter.

    Over a block of samples, m is at least its value for the block's bounding box.
    """

    def __init__(self, track: Floats, radii: Floats) -> None:
        self.radii = radii
        low = high = np.pad(track, ((0, 0), (0, -track.shape[1] % _BLOCK**3)), mode="edge")
        self.track = low
        self.boxes = []
        for _ in range(3):
            low = np.minimum.reduce([low[:, i::_BLOCK] for i in range(_BLOCK)])
            high = np.maximum.reduce([high[:, i::_BLOCK] for i in range(_BLOCK)])
            self.boxes.append((low, high))

    def coarsest(self, centres: Floats) -> Floats:
        sparse = self.track[:, :: _BLOCK**3]
        return self._margins(centres[:, :, None], sparse[:, None], sparse[:, None])

    def _margins(self, centres: Floats, low: Floats, high: Floats) -> Floats:
        result = np.full(np.broadcast_shapes(centres.shape, low.shape)[1:], np.inf)
        for radius, centre, bottom, top in zip(self.radii, centres, low, high, strict=True):
            np.minimum(result, centre - (top - radius), out=result)
            np.minimum(result, (bottom + radius) - centre, out=result)
        return result

    def worst(self, centres: Floats, enough_hz: float) -> float:
        """The exact value, or any upper bound of it once that is `enough_hz` or less."""
        best_hz = np.inf
        blocks = np.arange(self.track.shape[1] // _BLOCK**3)
        for level in (3, 2, 1, 0):
            points = self.track[:, None, blocks * _BLOCK**level]
            values = self._margins(centres[:, :, None], points, points).max(axis=0)
            best_hz = min(best_hz, float(values.min()))
            if level == 0 or best_hz <= enough_hz:
                break
            low, high = (edge[:, None, blocks] for edge in self.boxes[level - 1])
            floors = self._margins(centres[:, :, None], low, high).max(axis=0)
            open_ = floors < best_hz
            if not open_.any():
                break
            # A sign choice that stays under every open block's floor is never the best there.
            reach = self._margins(centres[:, :, None], high[..., open_], low[..., open_])
            centres = centres[:, (reach >= floors[open_]).any(axis=1)]
            blocks = (blocks[open_, None] * _BLOCK + np.arange(_BLOCK)).ravel()
        return best_hz
