"""The lines of the test protocol in docs/interface.md. Reading one may raise ValueError."""

import re
from dataclasses import dataclass

from fpupload.common.config import Config, check_service
from fpupload.common.errors import InputError
from fpupload.common.units import MHZ, SPACECRAFT
from fpupload.files.settings import tidy_settings
from fpupload.onboard.hardware import Hardware
from fpupload.telecommand.wire import END_OF_TIME

END_OF_ANSWER = "ok"
LONGEST_PACKET_BYTES = 65542
_BOOT_KEYS = (
    "spacecraft",
    "apid",
    "service",
    "source_id",
    "max_packet_bytes",
    "clock_hz",
    "update_rate_hz",
    "max_knots",
    "max_rate_hz_per_s",
    "max_step_hz",
)
_SLEW_KEY = "max_slew_hz_per_s"
"""It comes last, and only where it is not 0."""
_BOOT = re.compile(
    " ".join(rf"{key}=([0-9]{{1,10}})" for key in _BOOT_KEYS)
    + rf"(?: {_SLEW_KEY}=([1-9][0-9]{{0,9}}))?"
)
_WORD = re.compile(r"word ([0-9]{1,3}) (-?[0-9]{1,20})")


@dataclass(frozen=True)
class Boot:
    values: tuple[int, ...]

    def __str__(self) -> str:
        return " ".join(["boot", *map("{}={}".format, (*_BOOT_KEYS, _SLEW_KEY), self.values)])

    def hardware(self) -> Hardware:
        """The hardware that this boot describes.

        Its values have the ranges of the configuration keys.
        """
        keys = dict(zip((*_BOOT_KEYS, _SLEW_KEY), self.values, strict=False))
        number, apid, clock_hz = keys.pop("spacecraft"), keys.pop("apid"), keys.pop("clock_hz")
        if number not in SPACECRAFT:
            raise ValueError(f"the spacecraft are 1, 2 and 3, not {number}")
        try:
            settings = keys | {"apids": [apid] * 3, "clock_mhz": clock_hz / MHZ}
            config = Config(**tidy_settings(settings, "boot"))
            check_service(config, "boot")
        except InputError as error:
            raise ValueError(str(error)) from None
        return Hardware.of(config, number)


@dataclass(frozen=True)
class ReadClock:
    now: int

    def __str__(self) -> str:
        return f"time {self.now}"


@dataclass(frozen=True)
class Telecommand:
    raw: bytes

    def __str__(self) -> str:
        return f"tc {self.raw.hex()}"


@dataclass(frozen=True)
class AskWords:
    def __str__(self) -> str:
        return "words"


@dataclass(frozen=True)
class TelemetryPacket:
    raw: bytes

    def __str__(self) -> str:
        return f"tm {self.raw.hex()}"


@dataclass(frozen=True)
class Word:
    laser: int
    value: int

    def __str__(self) -> str:
        return f"word {self.laser} {self.value}"


Request = Boot | ReadClock | Telecommand | AskWords
Answer = TelemetryPacket | Word


def read_request(line: str) -> Request:
    verb, _, rest = " ".join(line.split()).partition(" ")
    if verb == "boot":
        if not (match := _BOOT.fullmatch(rest)):
            raise ValueError(
                f"boot needs whole numbers for {'=… '.join(_BOOT_KEYS)}=…, in order, "
                f"and last {_SLEW_KEY}=… unless that is 0"
            )
        boot = Boot(tuple(int(value) for value in match.groups() if value))
        boot.hardware()
        return boot
    if verb == "time":
        if not re.fullmatch("[0-9]{1,15}", rest) or int(rest) >= END_OF_TIME:
            raise ValueError("time needs a whole number of 1/65536 s, below 2^48")
        return ReadClock(int(rest))
    if verb == "tc":
        return Telecommand(_packet(rest))
    if (verb, rest) == ("words", ""):
        return AskWords()
    raise ValueError(f"{line.strip()[:40]!r} is none of the requests boot, time, tc and words")


def read_answer(line: str) -> Answer:
    tidy = " ".join(line.split())
    if tidy.startswith("tm "):
        return TelemetryPacket(_packet(tidy[3:]))
    if match := _WORD.fullmatch(tidy):
        return Word(int(match[1]), int(match[2]))
    raise ValueError(f"{tidy[:40]!r} is neither 'tm HEX' nor 'word LASER VALUE'")


def _packet(digits: str) -> bytes:
    try:
        raw = bytes.fromhex(digits)
    except ValueError:
        raise ValueError("a packet needs two hexadecimal digits for each byte") from None
    if not 0 < len(raw) <= LONGEST_PACKET_BYTES:
        raise ValueError(f"a packet has 1 to {LONGEST_PACKET_BYTES} bytes")
    return raw
