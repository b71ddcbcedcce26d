"""The six lasers and nine beatnotes, from the locks and the definitions and from no matrix."""

from collections.abc import Callable
from functools import cache

from fpupload.common.types import Floats
from fpupload.constellation.layout import BEATNOTES, DEFINITIONS, arm
from fpupload.constellation.scheme import Scheme

Signal = Callable[[int, int], Floats]
"""Gives a laser's offset, or an arm's Doppler shift, as it was so many arm crossings ago."""


def beatnotes(locks: Scheme, offset: Signal, doppler: Signal) -> list[Floats]:
    """In the order of BEATNOTES. Laser frequencies are counted from the primary's."""

    @cache
    def arriving(laser: int, ago: int) -> Floats:
        shift = doppler(arm(laser), ago)
        return shift if laser == locks.primary else frequency(laser, ago + 1) + shift

    @cache
    def frequency(laser: int, ago: int) -> Floats | float:
        if laser == locks.primary:
            return 0.0
        light = arriving if laser in locks.distant_locks else frequency
        return light(locks.source(laser), ago) + offset(laser, ago)

    def beat(name: int) -> Floats:
        light, local, from_afar = DEFINITIONS[name]
        return (arriving if from_afar else frequency)(light, 0) - frequency(local, 0)  # type: ignore[return-value]

    try:
        return [beat(name) for name in BEATNOTES]
    finally:  # the two functions refer to each other, so their arrays would outlive the call
        arriving.cache_clear()
        frequency.cache_clear()
