"""The error budget: by how much the real margin of each limit may differ from the computed one."""

import numpy as np

from fpupload.common.config import Config
from fpupload.common.types import MHZ, Floats
from fpupload.constellation.limits import INVOLVED
from fpupload.constellation.scheme import Scheme

_ROUNDING_UNITS = 2 + 5 / 256
"""Half a unit on each of p, 2 d and e, and one word step at each of five onboard levels."""


def error_budget(
    config: Config,
    scheme: Scheme,
    rates_hz_per_s: Floats,
    fit_error_hz: float,
    light_time_s: float,
    elapsed_s: float,
) -> dict[str, Floats]:
    """Each term (24,) in Hz, given bounds (8,) on the rates of D1..D3 and O1..O5.

    `elapsed_s` is the time from the table's start, over which a clock's rate error adds up.
    Every term is a worst case, and they are added, not combined in quadrature.
    """
    shares = np.abs(scheme.delayed_terms)
    per_arm = np.abs(scheme.doppler_matrix).sum(axis=1)
    offsets = shares[:, :, 3:].sum(axis=0)
    offset_rate = offsets @ rates_hz_per_s[3:]
    delays = np.tensordot(np.arange(len(shares)), shares, axes=1)
    off_frequency = offsets.sum(axis=1) * config.clock_rate_error * config.nyquist_mhz * MHZ
    per_beatnote = {
        "doppler_model": per_arm * config.doppler_error_hz,
        "doppler_fit": per_arm * fit_error_hz,
        "orbit_uncertainty": per_arm * config.orbit_uncertainty_hz,
        "rounding": offsets.sum(axis=1) * _ROUNDING_UNITS * config.unit_hz,
        "hold": offset_rate / config.update_rate_hz,
        "light_travel": delays @ rates_hz_per_s * light_time_s,
        "clock": offset_rate * time_error_s(config, elapsed_s) + off_frequency,
    }
    return {name: INVOLVED @ term for name, term in per_beatnote.items()}


def time_error_s(config: Config, elapsed_s: float) -> float:
    return config.clock_error_s + config.clock_rate_error * elapsed_s


def total(budget: dict[str, Floats]) -> Floats:
    return np.asarray(np.sum(list(budget.values()), axis=0))
