"""The onboard arithmetic. Every value fits an i64, and `//` rounds towards minus infinity."""

from fpupload.common.ticks import ticks_in
from fpupload.telecommand.table import Table
from fpupload.telecommand.wire import CUC_PER_SECOND

WORD_STEPS_PER_UNIT = 256
"""A 40-bit oscillator word has eight more bits than a knot."""


def piece_word(coefficients: list[int], tick: int, ticks_per_piece: int) -> int:
    """De Casteljau's algorithm on six Bernstein coefficients."""
    b = [WORD_STEPS_PER_UNIT * coefficient for coefficient in coefficients]
    for remaining in range(5, 0, -1):
        for i in range(remaining):
            b[i] += (b[i + 1] - b[i]) * tick // ticks_per_piece
    return b[0]


def table_word(table: Table, channel: int, tick: int, update_rate_hz: int) -> int:
    """The word at a tick counted from the table's start; from the last knot on it is held."""
    ticks_per_piece = ticks_in(table.header.spacing_s, update_rate_hz)
    piece, tick_in_piece = divmod(tick, ticks_per_piece)
    if piece >= table.header.knot_count - 1:
        return WORD_STEPS_PER_UNIT * int(table.knots[channel, -1, 0])
    return piece_word(
        table.coefficients[:, channel, piece].tolist(), tick_in_piece, ticks_per_piece
    )


def words_at(table: Table, now: int, update_rate_hz: int) -> dict[int, int]:
    """Each laser's word at an onboard time at or after the table's start."""
    tick = (now - table.header.start) * update_rate_hz // CUC_PER_SECOND
    return {
        laser: table_word(table, channel, tick, update_rate_hz)
        for channel, laser in enumerate(table.header.lasers)
    }
