import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.interpolate import BPoly

from fpupload.splines.bounds import first_below, greatest_difference, minimum
from fpupload.splines.piecewise import Piecewise, stack

BREAKS = np.array([0.0, 1000, 1700, 4000])
COEFFICIENTS = arrays(float, (6, 2, 3), elements=st.floats(-1e4, 1e4))
DENSE = np.linspace(0, 3999.999, 40001)


def by_scipy(curves, times):
    return BPoly(curves.coefficients.transpose(0, 2, 1), curves.breaks_s)(times).T


@given(COEFFICIENTS)
def test_the_proven_minimum_is_just_below_dense_sampling(coefficients):
    curves = Piecewise(BREAKS, coefficients)
    lowest, times = minimum(curves)
    sampled = by_scipy(curves, np.sort(np.r_[DENSE, BREAKS[:-1], BREAKS[1:] - 1e-9])).min(axis=1)
    assert np.all(lowest <= sampled)
    assert np.all(lowest > sampled - 0.02)
    for curve in range(2):
        near = by_scipy(curves, np.array([max(times[curve] - 1e-9, 0), times[curve]]))[curve]
        assert near.min() == pytest.approx(lowest[curve], abs=2e-3)


@given(COEFFICIENTS, st.floats(-5e3, 5e3))
def test_the_first_time_below_a_level_is_never_late(coefficients, level):
    curves = Piecewise(BREAKS, coefficients)
    values = by_scipy(curves, DENSE)
    for curve, first in enumerate(first_below(curves, np.full(2, level))):
        assert np.all(values[curve, first > DENSE] > level - 0.01)
        if np.isfinite(first):
            near = by_scipy(curves, np.linspace(first, min(first + 0.25, 4000), 200))[curve]
            assert near.min() < level + 1


@given(COEFFICIENTS, arrays(float, (6, 2, 2), elements=st.floats(-1e4, 1e4)))
def test_other_breaks_leave_the_curves_as_they_are(first, second):
    parts = [Piecewise(BREAKS, first), Piecewise(np.array([300.0, 1234.5, 3500]), second)]
    times = np.linspace(301, 3499, 97)
    expected = np.vstack([by_scipy(part, times) for part in parts])
    np.testing.assert_allclose(stack(parts)(times), expected, atol=1e-7)


def test_a_bump_is_found_in_a_difference():
    flat = Piecewise(BREAKS, np.zeros((6, 1, 3)))
    bump = Piecewise(BREAKS, flat.coefficients.copy())
    bump.coefficients[2:4, 0, 1] = -16  # 10 u^2 (1 - u)^2, which is 10 / 16 at its top
    size, time = greatest_difference(bump, flat)
    assert (size[0], time[0]) == pytest.approx((10, 1350), abs=0.01)


def test_nan_is_never_proven_safe():
    coefficients = np.ones((6, 1, 3))
    coefficients[2, 0, 1] = np.nan
    assert minimum(Piecewise(BREAKS, coefficients))[0] == -np.inf


def test_nothing_is_extrapolated():
    with pytest.raises(ValueError, match="never extrapolated"):
        Piecewise(BREAKS, np.ones((6, 1, 3)))(np.array([4000.1]))
