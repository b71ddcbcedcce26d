"""The onboard arithmetic for many ticks at once, with the very words of `onboard.oscillator`."""

from functools import cache
from typing import Any

import numpy as np

from fpupload.common.types import Floats, Ints
from fpupload.onboard.oscillator import WORD_STEPS_PER_UNIT
from fpupload.telecommand.table import Table

_EXACT_BELOW = 2**50
_LONG_PIECE_TICKS = 512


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
    """The words of `count` consecutive ticks, by a compiled loop wherever that is exact."""
    n = table.heading.spacing_s * update_rate_hz
    if n < _LONG_PIECE_TICKS:
        return words_at_ticks(table, channel, np.arange(first, first + count), update_rate_hz)
    words = np.empty(count)
    for piece in range(first // n, (first + count - 1) // n + 1):
        begin, end = max(first, piece * n), min(first + count, (piece + 1) * n)
        part = words[begin - first : end - first]
        if 0 <= piece < table.heading.knot_count - 1:
            b = [WORD_STEPS_PER_UNIT * c for c in table.coefficients[:, channel, piece].tolist()]
            # Rounding down widens a difference by at most one at each level.
            if (max(abs(b[i + 1] - b[i]) for i in range(5)) + 5) * n < _EXACT_BELOW:
                _compiled()(tuple(map(float, b)), begin - piece * n, n, part)
                continue
        part[:] = words_at_ticks(table, channel, np.arange(begin, end), update_rate_hz)
    return words


def _fill(b: tuple[float, ...], first: int, n: int, words: Floats) -> None:
    """De Casteljau's algorithm on whole numbers held in floats, which processors do in bulk.

    The product x = difference * k is exact. (x + 1/2) / n has the same floor as x / n and lies at
    least 1 / (2 n) from any whole number; for |x| < 2^50 its rounding errors are half that at most.
    """
    inverse = 1 / n

    def step(left: float, right: float, k: float) -> float:
        return left + float(np.floor(((right - left) * k + 0.5) * inverse))

    for index in range(len(words)):
        k = float(first + index)
        b0, b1, b2 = step(b[0], b[1], k), step(b[1], b[2], k), step(b[2], b[3], k)
        b3, b4 = step(b[3], b[4], k), step(b[4], b[5], k)
        b0, b1, b2, b3 = step(b0, b1, k), step(b1, b2, k), step(b2, b3, k), step(b3, b4, k)
        b0, b1, b2 = step(b0, b1, k), step(b1, b2, k), step(b2, b3, k)
        words[index] = step(step(b0, b1, k), step(b1, b2, k), k)


@cache
def _compiled() -> Any:
    """Takes about a second, so it is done only when steps are small enough to need it."""
    from numba import njit

    return njit(_fill)
