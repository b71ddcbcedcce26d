import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BPoly, PchipInterpolator

from fpupload.splines.pchip import quintic_pchip
from fpupload.splines.piecewise import Piecewise

VALUES = st.lists(st.floats(-4e7, 4e7) | st.integers(-3, 3).map(float), min_size=2, max_size=12)


def pieces(values):
    return Piecewise.from_knots(0, 1, quintic_pchip(np.array([values]))).coefficients[:, 0]


@given(VALUES)
def test_the_spline_passes_through_its_knots_and_is_c2(values):
    b, knots = pieces(values), np.arange(len(values))
    np.testing.assert_array_equal(np.append(b[0], b[5, -1]), values)
    for order in range(3):
        ends = BPoly(b, knots).derivative(order).c
        np.testing.assert_allclose(ends[-1, :-1], ends[0, 1:], rtol=0, atol=1e-5)


@given(VALUES)
def test_the_spline_is_monotone_between_its_knots(values):
    steps = np.diff(pieces(values), axis=0)
    direction = np.sign(np.diff(values))
    assert (steps * direction).min() > -1e-7
    assert not steps[:, direction == 0].any()


@given(st.floats(-1e7, 1e7), st.floats(-1e6, 1e6), st.integers(2, 9))
def test_a_straight_line_is_reproduced(start, slope, count):
    expected = start + slope * (np.arange(count - 1) + np.arange(6)[:, None] / 5)
    np.testing.assert_allclose(
        pieces(start + slope * np.arange(count)), expected, rtol=0, atol=1e-7
    )


def test_smooth_data_keep_pchips_slopes_and_their_own_curvature():
    at = np.arange(40.0)
    values = np.exp(at / 20)
    _, d, e = quintic_pchip(values[None])[:, 0]
    np.testing.assert_allclose(5 * d, PchipInterpolator(at, values)(at, 1))
    np.testing.assert_allclose(20 * e[1:-1], values[1:-1] / 400, rtol=1e-3)


def test_a_dictated_first_knot_is_kept():
    first = np.array([[0.5], [3.0], [-2.0]])
    np.testing.assert_array_equal(quintic_pchip(np.array([[0.0, 1, 2, 4]]), first)[:, :, 0], first)
