"""A quick way through a header of whole-number fields: a mission's load has a thousand of them."""

from collections.abc import Mapping
from typing import Any


class BitFields:
    """Reads and writes a `BitStruct` of unsigned fields as one integer, and not bit by bit."""

    def __init__(self, layout: Any) -> None:
        self._bytes = layout.sizeof()
        self._places: dict[str, tuple[int, int]] = {}
        shift = 8 * self._bytes
        for field in layout.subcon.subcons:
            shift -= field.sizeof()
            self._places[field.name] = shift, (1 << field.sizeof()) - 1

    def parse(self, raw: bytes) -> dict[str, int]:
        whole = int.from_bytes(raw[: self._bytes])
        return {name: whole >> shift & mask for name, (shift, mask) in self._places.items()}

    def build(self, fields: Mapping[str, int]) -> bytes:
        whole = 0
        for name, (shift, mask) in self._places.items():
            if not 0 <= fields[name] <= mask:
                raise OverflowError(f"{name} = {fields[name]} does not fit its field")
            whole |= int(fields[name]) << shift
        return whole.to_bytes(self._bytes)
