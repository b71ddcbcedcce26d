"""Whether offsets that were made for one orbit keep the limits on others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fpupload.common.types import Floats
from fpupload.constellation.limits import INVOLVED, Band
from fpupload.orbits.doppler import Doppler
from fpupload.splines.piecewise import Piecewise
from fpupload.verification.limit_margins import Conditions, Margins
from fpupload.verification.outages import Outage

_SAMPLES = 4000


@dataclass(frozen=True)
class Dispersion:
    judged: int
    """The other orbits that cover any of the offsets' span."""
    keeping: int
    """Those on which all limits hold outside the slews, and the locks' limits in them."""
    deviation_hz: float
    """The most by which any of them moves a limit's margin, with the error of its fit."""


def dispersion_of(
    conditions: Conditions, offsets: Piecewise, others: Sequence[Doppler]
) -> Dispersion:
    slews = [Outage(*switch.outage_span_s, ()) for switch in conditions.switches]
    shares = conditions.scheme.doppler_matrix
    judged, keeping, deviation_hz = 0, 0, 0.0
    for other in others:
        start_s = max(offsets.start_s, other.curves.start_s)
        stop_s = min(offsets.stop_s, other.curves.stop_s)
        if start_s >= stop_s:
            continue
        judged += 1
        times_s = np.linspace(start_s, stop_s, _SAMPLES)
        shifts_hz = other.curves(times_s)
        moved_hz = np.abs(shares @ (shifts_hz - conditions.doppler.curves(times_s))).max(axis=1)
        moved_hz += np.abs(shares).sum(axis=1) * other.fit_error_hz
        deviation_hz = max(deviation_hz, float((INVOLVED @ moved_hz).max()))
        if _a_sample_fails(conditions, times_s, np.vstack([shifts_hz, offsets(times_s)])):
            continue
        margins = Margins.of(
            replace(conditions, doppler=other), offsets.between(start_s, stop_s), slews
        )
        if np.isinf(margins.at_risk_from_s()).all():
            keeping += 1
    return Dispersion(judged, keeping, deviation_hz)


def _a_sample_fails(conditions: Conditions, times_s: Floats, shifts_and_offsets_hz: Floats) -> bool:
    """Whether a sample outside the slews breaks a limit, which spares the proof."""
    beatnotes_hz = conditions.scheme.matrix @ shifts_and_offsets_hz
    broken = Band.of(conditions.config).broken_by(beatnotes_hz).any(axis=0)
    for switch in conditions.switches:
        broken &= (times_s < switch.outage_span_s[0]) | (times_s > switch.outage_span_s[1])
    return bool(broken.any())
