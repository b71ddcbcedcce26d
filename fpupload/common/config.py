"""The configuration, in the user's own keys and units. docs/configuration.md describes each."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from fpupload.common.errors import InputError
from fpupload.common.times import parse_whole_time
from fpupload.common.types import MHZ, Json
from fpupload.common.version import CONFIG_VERSION

MAX_TICKS_PER_PIECE = 2**23 - 1
HARDWARE_KEYS = (
    "apids",
    "service",
    "source_id",
    "max_packet_bytes",
    "time_epoch",
    "clock_mhz",
    "update_rate_hz",
    "max_knots",
    "max_rate_hz_per_s",
    "max_step_hz",
)
"""These are built into the spacecraft, so all loads of one flight share them."""
_REPORT_SERVICES = {1: "request verification", 5: "event reporting"}


@dataclass(frozen=True)
class Config:
    """Frequencies without a unit in their name are in MHz, as on the command line."""

    # Limits
    scheme: str = "N3-L32"
    fmin: float = 5.0
    fmax: float = 25.0
    epsilon: float = 2.0
    sideband: float = 0.0
    pilot_tone: float | None = None
    pilot_keepout: float = 1.0
    beatnotes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    # Planning
    guard: float = 0.01
    start: str | None = None
    days: float | None = None
    spacing: int = 86400
    method: str = "pchip"
    choose: str = "rate"
    target: float | None = None
    sigma_o: tuple[int, ...] | None = None
    sigma_b: tuple[int, ...] | None = None
    sigma_c: tuple[int, ...] | None = None
    smoothing_passes: int = 10
    smoothing_knots: int = 9
    switches: int = 0
    # Orbit and error budget
    wavelength: float = 1064.0
    epoch: str | None = None
    light_time_s: float = 8.4
    doppler_error_hz: float = 1000.0
    orbit_uncertainty_hz: float = 0.0
    clock_error_s: float = 1.0
    clock_rate_error: float = 1e-7
    # Packets and the onboard side
    apids: tuple[int, ...] = (0x101, 0x102, 0x103)
    service: int = 200
    source_id: int = 0
    first_sequence_counts: tuple[int, ...] = (0, 0, 0)
    first_table_id: int = 1
    max_packet_bytes: int = 256
    time_epoch: str = "1958-01-01T00:00:00"
    clock_offsets_s: tuple[float, ...] = (0.0, 0.0, 0.0)
    clock_mhz: float = 80.0
    update_rate_hz: int = 1
    max_knots: int = 4096
    max_rate_hz_per_s: float = 1000.0
    max_step_hz: float = 10.0

    @property
    def unit_hz(self) -> float:
        """One unit of a knot's p, d and e."""
        return self.clock_mhz * MHZ / 2**32

    @property
    def nyquist_mhz(self) -> float:
        return self.clock_mhz / 2

    @property
    def folded_pilot_tone_mhz(self) -> float | None:
        """Where the phasemeter sees the tone: one above half its clock folds back."""
        if self.pilot_tone is None:
            return None
        return abs(self.pilot_tone - self.clock_mhz * round(self.pilot_tone / self.clock_mhz))

    @property
    def time_epoch_s(self) -> int:
        return parse_whole_time(self.time_epoch, "time_epoch")

    def first_difference(self, other: "Config", keys: tuple[str, ...]) -> str | None:
        ours, theirs = (asdict(c) | {"time_epoch": c.time_epoch_s} for c in (self, other))
        return next((key for key in keys if ours[key] != theirs[key]), None)

    def to_json(self) -> Json:
        """Every key, defaults too, so that a stored plan never depends on a release's defaults."""
        values = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}
        if not self.switches:
            del values["switches"]  # so that releases which lack the key open the file
        return {"version": CONFIG_VERSION, **values}


def make_config(settings: Mapping[str, Any], name: str) -> Config:
    """A configuration from tidy settings; what they leave out takes its default."""
    values = {}
    for item in fields(Config):
        if item.name in settings:
            value = settings[item.name]
            # JSON Schema counts 1.0 as an integer, and 28 and 28.0 must store the same bytes.
            number = float if "float" in str(item.type) else int
            if isinstance(value, list):
                value = tuple(number(entry) for entry in value)
            elif isinstance(value, int | float):
                value = number(value)
            values[item.name] = value
    config = Config(**values)
    _check_together(config, name)
    return config


def check_service(config: Config, name: str) -> None:
    """For whatever makes new packets. Stored loads open whatever their service."""
    if use := _REPORT_SERVICES.get(config.service):
        raise InputError(
            f"{name}, service: {config.service} is the PUS service for {use}, in which the "
            "spacecraft answer; a mission's own services are 128 to 255"
        )


def _check_together(config: Config, name: str) -> None:
    for prefix, own in [("", {}), *((f"{k}.", v) for k, v in config.beatnotes.items())]:
        fmin, fmax = own.get("fmin", config.fmin), own.get("fmax", config.fmax)
        target = own.get("target", None if prefix else config.target)
        if fmin >= fmax:
            raise InputError(f"{name}: {prefix}fmin {fmin:g} MHz is not below fmax {fmax:g} MHz")
        if fmax > config.nyquist_mhz:
            raise InputError(
                f"{name}: {prefix}fmax {fmax:g} MHz is above {config.nyquist_mhz:g} MHz, half "
                "the phasemeter clock (clock_mhz)"
            )
        if target is not None and not fmin <= target <= fmax:
            raise InputError(
                f"{name}: {prefix}target {target:g} MHz is outside {fmin:g} to {fmax:g} MHz"
            )
    if config.spacing * config.update_rate_hz > MAX_TICKS_PER_PIECE:
        raise InputError(
            f"{name}: spacing times update_rate_hz is more than {MAX_TICKS_PER_PIECE:,}, the "
            "most ticks that a piece can have"
        )
    if config.smoothing_knots % 2 == 0:
        raise InputError(f"{name}: smoothing_knots must be odd, so that the mean is centred")
