"""How far one setting of the band can go while fixed signs stay feasible."""

from dataclasses import replace

from fpupload.common.config import Config
from fpupload.common.types import Floats, Ints
from fpupload.constellation.limits import Band
from fpupload.planning.signs.feasibility import DopplerExtent, furthest

LEAST_FMIN_MHZ = 0.01


def furthest_setting(
    extent: DopplerExtent, config: Config, extra_hz: Floats | float, codes: Ints, key: str
) -> float | None:
    """The least fmax, or the greatest fmin or epsilon, at which a pattern is feasible."""
    easy, hard = {
        "fmax": (config.nyquist_mhz, config.fmin),
        "fmin": (min(LEAST_FMIN_MHZ, config.fmin), config.fmax),
        "epsilon": (0.0, config.nyquist_mhz),
    }[key]

    def test(value: float, codes: Ints) -> Ints:
        band = Band.of(replace(config, **{key: value}))  # type: ignore[arg-type]
        return extent.feasible(band.floors_hz + extra_hz, codes)

    found = furthest(test, codes, easy, hard, 1e-5)
    return found[0] if found else None
