from fractions import Fraction
from math import comb

import numpy as np
from hypothesis import assume, example, given
from hypothesis import strategies as st

from fpupload.onboard.oscillator import piece_word, table_word
from fpupload.simulator.words import words_at_ticks, words_in_a_row
from fpupload.telecommand.table import Heading, Table
from support import piece_coefficients, reference_word

I32 = st.integers(-(2**31), 2**31 - 1)
TICKS = st.integers(1, 2**23 - 1) | st.sampled_from([600, 3600, 86400])


def knots_within(bits):
    small = st.integers(-(2**bits), 2**bits)
    return st.lists(st.tuples(small.map(lambda p: p - 10**9), small, small), min_size=2, max_size=3)


@given(st.lists(I32, min_size=6, max_size=6), TICKS, st.fractions(0, 1))
@example([2**31 - 1, -(2**31)] * 3, 2**23 - 1, Fraction(1))
def test_a_word_is_less_than_five_steps_below_the_exact_polynomial(coefficients, n, where):
    k = int(where * (n - 1))
    u = Fraction(k, n)
    exact = 256 * sum(
        c * comb(5, i) * u**i * (1 - u) ** (5 - i) for i, c in enumerate(coefficients)
    )
    word = piece_word(coefficients, k, n)
    assert exact - 5 < word <= exact
    assert 256 * min(coefficients) <= word <= 256 * max(coefficients)


@given(st.sampled_from([3, 17, 23, 25, 28]).flatmap(knots_within), TICKS, st.fractions(0, 1))
@example([(2**31 - 1, 0, 0), (-(2**31), 0, 0)], 2**23 - 1, Fraction(9, 10))
@example([(0, 86400, 0), (5 * 86400, 86400, 0)], 86400, Fraction(1, 2))
def test_all_three_evaluators_give_the_words_of_exact_fractions(knots, n, where):
    assume(
        all(
            abs(c + 0.5) < 2**31
            for i in range(len(knots) - 1)
            for c in piece_coefficients(*knots[i : i + 2])
        )
    )
    table = Table(Heading(3, 1, 0, n, len(knots), (31,), (0,)), np.array([knots]))
    first = max(int(where * n * (len(knots) - 1)) - 20, 0)
    ticks = range(first, first + 40)
    expected = [reference_word(knots, tick, n) for tick in ticks]
    assert [table_word(table, 0, tick, 1) for tick in ticks] == expected
    assert words_at_ticks(table, 0, np.array(ticks), 1).tolist() == expected
    assert words_in_a_row(table, 0, first, 40, 1).tolist() == expected


def test_the_compiled_loop_agrees_with_int64_on_every_tick_of_a_month():
    knots = np.random.default_rng(3).integers(-(2**21), 2**21, (1, 31, 3)) + np.array([10**9, 0, 0])
    table, ticks = (
        Table(Heading(3, 1, 0, 86400, 31, (31,), (0,)), knots),
        np.arange(-5, 30 * 86400 + 5),
    )
    np.testing.assert_array_equal(
        words_in_a_row(table, 0, -5, len(ticks), 1), words_at_ticks(table, 0, ticks, 1)
    )
