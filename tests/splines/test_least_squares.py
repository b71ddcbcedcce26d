import numpy as np
import pytest
from scipy.interpolate import make_lsq_spline

from fpupload.splines.least_squares import fitted_spline


@pytest.mark.parametrize("degree", [4, 5, 7])
@pytest.mark.parametrize("inner", [0, 1, 56, 58, 59, 60, 125, 400])
def test_the_fit_and_its_derivatives_are_scipys(degree, inner):
    random = np.random.default_rng(inner)
    x = 2.5e9 + np.cumsum(random.uniform(0.3, 1, 3 * inner + 20)) * 86400
    values = random.normal(size=(len(x), 3))
    knots = np.r_[[x[0]] * (degree + 1), x[10::3][:inner], [x[-1]] * (degree + 1)]
    ours, theirs = (
        fitted_spline(x, values, knots, degree),
        make_lsq_spline(x, values, knots, degree),
    )
    at = np.r_[np.linspace(x[0] - 1, x[-1] + 1, 999), knots]
    for order in range(degree + 1):
        expected = theirs(at, order)
        assert np.abs(ours(at, order) - expected).max() < 1e-7 * np.abs(expected).max()
