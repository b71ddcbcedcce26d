"""The paper's quadratic programme (its step 7) at every knot at once.

It is solved for the beatnotes, which makes it the same for all 36 schemes. In an orthonormal basis
of the beatnotes that can be reached it is a projection onto a polytope whose rows never change.
The set of active limits changes rarely: daqp finds it at one knot, and its closed form then solves
every other knot at which it meets the KKT conditions.
"""

from functools import cache

import daqp
import numpy as np

from fpupload.common.errors import FpuploadError
from fpupload.common.types import Floats
from fpupload.common.units import MHZ
from fpupload.constellation.limits import Pattern
from fpupload.constellation.scheme import beatnote_relations

_TOLERANCE_HZ = 1e-3


class NoOffsetsError(FpuploadError):
    """The optimiser found no offsets for this pattern."""


@cache
def _reachable() -> tuple[Floats, Floats]:
    """The beatnotes that can be reached are basis (9, 5) @ anything + particular (9, 3) @ D."""
    relations, doppler = beatnote_relations()
    return np.linalg.svd(relations)[2][4:].T, np.linalg.pinv(relations) @ doppler


def nearest_beatnotes(
    pattern: Pattern, floors_hz: Floats, doppler_hz: Floats, targets_hz: Floats
) -> Floats:
    """The beatnotes (9, n) nearest the targets (9, n or 1) that keep the floors (24, n or 1)."""
    basis, particular = _reachable()
    free = particular @ doppler_hz + basis @ (basis.T @ targets_hz)
    rows = pattern.rows
    return np.asarray(free + basis @ _project(rows @ basis, floors_hz - rows @ free))


def _project(rows: Floats, needs: Floats) -> Floats:
    """The shortest z with rows @ z >= needs, for each column of `needs`."""
    result = np.zeros((5, needs.shape[1]))
    todo = np.flatnonzero(needs.max(axis=0) > 0)
    needs = np.ascontiguousarray(needs.T[todo])
    hessian, gradient, no_ceiling = np.eye(5), np.zeros(5), np.full(len(rows), 1e30)
    gram = rows @ rows.T
    while todo.size:
        step, _, status, info = daqp.solve(
            hessian, gradient, rows, no_ceiling, needs[0] / MHZ, primal_tol=1e-11
        )
        if status < 1:
            raise NoOffsetsError("the limits contradict each other at a knot")
        active = np.flatnonzero(info["lam"])
        multipliers = np.linalg.inv(gram[active][:, active]) @ needs.T[active]
        hopeful = np.flatnonzero(multipliers.min(axis=0, initial=0) >= -_TOLERANCE_HZ)
        steps = rows[active].T @ multipliers[:, hopeful]
        keeps = (rows @ steps - needs[hopeful].T).min(axis=0) >= -_TOLERANCE_HZ
        result[:, todo[0]] = step * MHZ
        result[:, todo[hopeful[keeps]]] = steps[:, keeps]
        left = np.ones(len(todo), dtype=bool)
        left[0] = left[hopeful[keeps]] = False
        todo, needs = todo[left], needs.compress(left, axis=0)
    return result
