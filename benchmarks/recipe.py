"""The paper's own recipe, as the benchmarks' baseline and the tests' oracle.

Each part is given what a careful user would give it: qhull's repeated facets are dropped before
they are evaluated, SLSQP gets exact gradients and the previous knot's answer, and the sweep works
on large arrays.

As a program it runs the recipe for one pattern: python benchmarks/recipe.py ORBIT LOAD
"""

import itertools
import sys
from pathlib import Path

import numpy as np
from scipy.interpolate import BPoly, PPoly
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

from fpupload.constellation.limits import Band
from fpupload.orbits.readers.orbit_files import read_raw_orbit
from fpupload.plans.plan_file import read_plan


def qhull_margins(scheme, band, doppler_hz):
    """m1, m2 and m3 in Hz, from one convex hull for each of the 512 sign choices."""
    rows, order = scheme.non_locking, scheme.locking + scheme.non_locking
    generators = np.hstack([-scheme.offset_matrix[rows], np.eye(4)])
    edges = zip(band.lower_hz[order] / 1e6, band.upper_hz[order] / 1e6, strict=True)
    corners = np.array(list(itertools.product(*edges)))
    track = scheme.doppler_matrix[rows] @ doppler_hz / 1e6
    margins = np.empty((512, track.shape[1]))
    for index, signs in enumerate(itertools.product((1, -1), repeat=9)):
        facets = ConvexHull((corners * signs) @ generators.T).equations
        facets = np.unique(facets.round(10), axis=0)
        margins[index] = -(facets[:, :4] @ track + facets[:, 4:]).max(axis=0)
    by_signs = margins.reshape(32, 16, -1) * 1e6
    return (
        by_signs.min(axis=2).max(),
        by_signs.max(axis=1).min(axis=1).max(),
        by_signs.max(axis=(0, 1)).min(),
    )


def slsqp_beatnotes(scheme, pattern, floors_hz, doppler_hz, targets_hz, ftol=1e-12):
    """The paper's step 7, knot by knot. Targets are (9, n) or (9, 1).

    The default `ftol` is the loosest that gives the benchmark's answers to 1 Hz.
    """
    n1, n2, rows = scheme.doppler_matrix, scheme.offset_matrix, pattern.rows
    given = n1 @ doppler_hz / 1e6
    misses, needs = given - targets_hz / 1e6, floors_hz[:, None] / 1e6 - rows @ given
    limits = rows @ n2
    offsets = np.empty((5, given.shape[1]))
    guess = scheme.offsets_from_beatnotes @ targets_hz[:, 0] / 1e6

    def cost(x, miss):
        residual = n2 @ x + miss
        return residual @ residual, 2 * residual @ n2

    for knot in range(given.shape[1]):
        constraint = {
            "type": "ineq",
            "fun": lambda x, need: limits @ x - need,
            "jac": lambda x, need: limits,
            "args": (needs[:, knot],),
        }
        guess = offsets[:, knot] = minimize(
            cost,
            guess,
            args=(misses[:, knot],),
            jac=True,
            method="SLSQP",
            constraints=constraint,
            options={"ftol": ftol},
        ).x
    return (given + n2 @ offsets) * 1e6


def ppoly_sweep(plan, step_s=1.0):
    """The least sampled margin of each of the 24 limits, in floats."""
    doppler, offsets = (
        PPoly.from_bernstein_basis(BPoly(c.coefficients.transpose(0, 2, 1), c.breaks_s))
        for c in (plan.doppler.curves, plan.offsets)
    )
    rows = plan.pattern.rows @ plan.scheme.matrix
    least = np.full(24, np.inf)
    steps = np.arange(0, 21600 * step_s, step_s)
    for start_s in np.arange(plan.offsets.start_s, plan.offsets.stop_s, 21600 * step_s):
        times_s = np.minimum(start_s + steps, plan.offsets.stop_s)
        values = np.hstack([doppler(times_s), offsets(times_s)])
        least = np.minimum(least, (rows @ values.T).min(axis=1))
    return least - Band.of(plan.config).floors_hz


def whole_recipe(orbit, load):
    """512 hulls, one solve and ten smoothing passes, for the pattern that the load has."""
    plan = read_plan(load)
    band, pattern = Band.of(plan.config), plan.pattern
    doppler = read_raw_orbit([orbit], None).doppler(plan.config)
    doppler_hz = doppler.curves(plan.offsets.breaks_s)
    qhull_margins(plan.scheme, band, doppler_hz)
    floors_hz = band.floors_hz + plan.config.guard * 1e6
    targets_hz = pattern.signed(band.target_hz)
    for _ in range(11):
        beatnotes_hz = slsqp_beatnotes(plan.scheme, pattern, floors_hz, doppler_hz, targets_hz)
        targets_hz = uniform_filter1d(beatnotes_hz, 9, mode="nearest")


if __name__ == "__main__":
    whole_recipe(Path(sys.argv[1]), Path(sys.argv[2]))
