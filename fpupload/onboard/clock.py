"""A spacecraft's clock: from TAI to onboard time, and back."""

from dataclasses import dataclass

from fpupload.common.config import Config
from fpupload.telecommand.wire import CUC_PER_SECOND


@dataclass(frozen=True)
class Clock:
    """One spacecraft's clock.

    Onboard time reads zero at `zero_s` TAI if it had no drift, which counts from `since_s`.
    """

    zero_s: float
    drift: float = 0.0
    since_s: float = 0.0

    @classmethod
    def configured(cls, config: Config, spacecraft: int) -> "Clock":
        return cls.with_bias(config, config.clock_offsets_s[spacecraft - 1])

    @classmethod
    def with_bias(
        cls, config: Config, bias_s: float, drift: float = 0.0, since_s: float = 0.0
    ) -> "Clock":
        tagged_s = round(bias_s * CUC_PER_SECOND) / CUC_PER_SECOND
        return cls(config.time_epoch_s - tagged_s, drift, since_s)

    def onboard(self, time_s: float) -> int:
        return round((time_s - self.zero_s + self.drift * (time_s - self.since_s)) * CUC_PER_SECOND)

    def tai(self, onboard: int) -> float:
        time_s = onboard / CUC_PER_SECOND + self.zero_s
        return time_s - (time_s - self.since_s) * self.drift / (1 + self.drift)
