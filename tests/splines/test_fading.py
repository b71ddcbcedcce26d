import numpy as np

from fpupload.splines.fading import faded
from fpupload.splines.piecewise import Piecewise


def test_a_fade_is_the_polynomial_of_degree_ten_within_a_millihertz():
    knots = np.random.default_rng(1).normal(0, 1e5, (2, 3, 1, 4))
    knots[1, 0] += 2e7
    old, new = (Piecewise.from_knots(0, 86400, leg) for leg in knots)
    times_s = np.linspace(0, 3 * 86400, 200_001)
    u = np.clip((times_s - 85000) / 3750, 0, 1)
    exact = old(times_s) + (10 * u**3 - 15 * u**4 + 6 * u**5) * (new(times_s) - old(times_s))
    assert np.abs(faded([old, new], [(85000, 88750)])(times_s) - exact).max() < 1e-3
