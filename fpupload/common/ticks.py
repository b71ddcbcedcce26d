"""Ticks: a spacecraft updates its offsets `update_rate_hz` times a second."""

_MAX_TICKS = 2**23 - 1
"""In one piece or slew. With more, a difference of 40-bit words times a tick overflows an i64."""


def ticks_in(seconds: int, update_rate_hz: int) -> int:
    """The number of ticks in a piece or slew of this length: the n of docs/interface.md."""
    return seconds * update_rate_hz


def longest_piece_s(update_rate_hz: int) -> int:
    """The longest piece, or timed slew, that the onboard arithmetic can evaluate."""
    return _MAX_TICKS // update_rate_hz
