"""The spacecraft's true clocks, which may differ from the configured ones."""

from collections.abc import Sequence

from fpupload.common.config import Config
from fpupload.common.errors import InputError
from fpupload.onboard.clock import Clock

_MAX_DRIFT = 1e-3
_MAX_BIAS_S = 1e8


def true_clocks(
    config: Config, biases_s: Sequence[float] | None, drifts: Sequence[float], start_s: float
) -> list[Clock]:
    biases_s = config.clock_offsets_s if biases_s is None else biases_s
    for option, values, most in (
        ("--clock-offsets", biases_s, _MAX_BIAS_S),
        ("--clock-drifts", drifts, _MAX_DRIFT),
    ):
        if len(values) != 3 or not all(abs(value) <= most for value in values):
            raise InputError(f"{option} takes three numbers, each within {most:g} of zero")
    return [Clock.with_bias(config, *pair, start_s) for pair in zip(biases_s, drifts, strict=True)]
