"""The onboard arithmetic for many ticks at once, with the very words of `onboard.oscillator`."""

from functools import lru_cache

import numpy as np

from fpupload.common.types import Floats, Ints
from fpupload.onboard.oscillator import WORD_STEPS_PER_UNIT
from fpupload.telecommand.table import Table

_EXACT_BELOW = 2**48
_LEAST_DIFFERENCE = 8
_LONG_PIECE = 512


def words_at_ticks(table: Table, channel: int, ticks: Ints, update_rate_hz: int) -> Floats:
    """Any ticks, in int64. Words have 40 bits, so floats hold them exactly."""
    n = table.heading.spacing_s * update_rate_hz
    last = table.heading.knot_count - 1
    piece, k = np.divmod(np.clip(ticks, 0, last * n), n)
    b = table.coefficients[:, channel, np.minimum(piece, last - 1)] * WORD_STEPS_PER_UNIT
    held = b[5].copy()
    for remaining in range(5, 0, -1):
        b[:remaining] += (b[1 : remaining + 1] - b[:remaining]) * k // n
    return np.asarray(np.where(piece == last, held, b[0]), dtype=float)


def words_in_a_row(
    table: Table, channel: int, first: int, count: int, update_rate_hz: int
) -> Floats:
    """The words of `count` consecutive ticks, about twice as fast."""
    n = table.heading.spacing_s * update_rate_hz
    if first < 0 or first + count > (table.heading.knot_count - 1) * n or n < _LONG_PIECE:
        return words_at_ticks(table, channel, np.arange(first, first + count), update_rate_hz)
    words = np.empty(count)
    for piece in range(first // n, (first + count - 1) // n + 1):
        begin, end = max(first, piece * n), min(first + count, (piece + 1) * n)
        part = words[begin - first : end - first]
        coefficients = table.coefficients[:, channel, piece].tolist()
        if not _fill_in_floats(coefficients, begin - piece * n, n, part):
            part[:] = words_at_ticks(table, channel, np.arange(begin, end), update_rate_hz)
    return words


@lru_cache(maxsize=1)
def _fractions(n: int) -> tuple[Floats, Floats]:
    """Every k of a piece, and k / n a little too large, by less than a part in 2^50."""
    k = np.arange(n, dtype=float)
    return k, k / n * (1 + 2.0**-51)


def _fill_in_floats(coefficients: list[int], first: int, n: int, out: Floats) -> bool:
    """Get floor(difference * k / n) from one float product. False where that would not be exact.

    Taking i * c * n off coefficient i takes exactly 5 * c * k off the word, and c can be chosen so
    that all differences are small and positive; rounding down moves them by at most one a level.
    A positive difference times a fraction that is slightly too large never falls short of a whole
    number, and while difference * n < 2^48 it never reaches the next one, 1 / n or more away.
    """
    b = [WORD_STEPS_PER_UNIT * coefficient for coefficient in coefficients]
    steps = [b[i + 1] - b[i] for i in range(5)]
    c = (min(steps) - _LEAST_DIFFERENCE) // n
    if (max(steps) - c * n + _LEAST_DIFFERENCE) * n >= _EXACT_BELOW:
        return False
    k, fraction = (values[first : first + len(out)] for values in _fractions(n))
    level = np.multiply.outer(np.array(steps, dtype=float) - c * n, fraction)
    np.floor(level, out=level)
    level += np.array([[b[i] - i * c * n] for i in range(5)], dtype=float)
    for remaining in range(4, 0, -1):
        for i in range(remaining):
            np.subtract(level[i + 1], level[i], out=out)
            out *= fraction
            level[i] += np.floor(out, out=out)
    np.multiply(k, 5 * c, out=out)
    out += level[0]
    return True
