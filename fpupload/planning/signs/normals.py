"""The directions in which a sum of polytopes can have a facet."""

import itertools

import numpy as np

from fpupload.common.types import Floats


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
