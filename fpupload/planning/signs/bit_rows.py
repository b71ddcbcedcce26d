"""A large table of booleans, 64 to a word: 32768 patterns by 4096 points then take 16 MB."""

import numpy as np
from numpy.typing import NDArray

from fpupload.common.types import Bools, Ints

_WORD_BITS = 64
_Words = NDArray[np.uint64]


class BitRows:
    """Column c of a row is bit c % 64 of its word c // 64.

    A row ends with at least one spare bit that is never set, so that every run of set bits ends.
    """

    def __init__(self, words: _Words) -> None:
        self._words = words

    @classmethod
    def all_set(cls, rows: int, columns: int) -> "BitRows":
        one_row = _packed(np.ones((1, columns), dtype=bool))
        return cls(np.repeat(one_row, rows, axis=0))

    def keep_only(self, rows: Ints, masks: Bools, mask_of_row: Ints) -> None:
        """Clear the bits of these rows that are false in each row's mask."""
        self._words[rows] &= _packed(masks)[mask_of_row]

    def runs(self) -> tuple[Ints, Ints, Ints]:
        """The row, the first column and the last column of each run of set bits."""
        one, top = np.uint64(1), np.uint64(_WORD_BITS - 1)
        column_before = self._words << one
        column_before[:, 1:] |= self._words[:, :-1] >> top  # carried over from the word before
        changes = (self._words ^ column_before).astype("<u8").view(np.uint8)

        # Changes are rare, so only the bytes that hold one are unpacked.
        rows, byte_numbers = np.nonzero(changes)
        bits = np.unpackbits(changes[rows, byte_numbers, None], axis=1, bitorder="little")
        which_byte, bit_numbers = np.nonzero(bits)
        columns = 8 * byte_numbers[which_byte] + bit_numbers

        # Changes come in pairs: where a run starts, and just after it ends.
        return rows[which_byte][::2], columns[::2], columns[1::2] - 1


def _packed(rows: Bools) -> _Words:
    columns = rows.shape[1]
    padded = np.zeros((len(rows), (columns // _WORD_BITS + 1) * _WORD_BITS), dtype=bool)
    padded[:, :columns] = rows
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")
