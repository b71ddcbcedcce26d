"""The three arms between three spacecraft."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fpupload.common.types import Floats

ARMS = ((1, 2), (0, 2), (0, 1))
"""The spacecraft, counted from 0, at the ends of the arms of D1, D2 and D3."""


@dataclass(frozen=True, eq=False)
class Arms:
    """The three arms at n times.

    `apart` (3, n, 6) is the state of one end seen from the other, in m and m/s.
    """

    apart: Floats
    places: Sequence[str]
    """Where each spacecraft's states come from."""

    @classmethod
    def between(cls, states: Sequence[Floats], places: Sequence[str]) -> "Arms":
        return cls(np.array([states[first] - states[second] for first, second in ARMS]), places)

    @cached_property
    def lengths_m(self) -> Floats:
        return np.asarray(np.linalg.norm(self.apart[..., :3], axis=2))

    @property
    def rates_m_per_s(self) -> Floats:
        return np.asarray((self.apart[..., :3] * self.apart[..., 3:]).sum(axis=2) / self.lengths_m)

    def ends(self, arm: int) -> str:
        return " and ".join(self.places[end] for end in ARMS[arm])

    def culprit(self, faults: Floats) -> str:
        """The name of the spacecraft to blame, given the size of a fault in each arm.

        A spacecraft's fault shows in both of its arms, and least in the one across from it.
        """
        index = int(faults.argmin())
        place, spacecraft = self.places[index], f"spacecraft {index + 1}"
        return place if place.endswith(spacecraft) else f"{place} ({spacecraft})"
