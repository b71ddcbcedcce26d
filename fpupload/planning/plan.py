"""The plan, and its form in `plan.json`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from fpupload.common.config import Config, make_config
from fpupload.common.errors import InputError
from fpupload.common.records import Span, to_json
from fpupload.common.times import LAST_S, parse_time
from fpupload.common.types import Json
from fpupload.common.version import FIXED_SIGNS_VERSION, SWITCHES_VERSION
from fpupload.constellation.limits import Pattern, Signs, pattern_from_paper
from fpupload.constellation.scheme import Scheme, scheme_named
from fpupload.constellation.switching import Switch
from fpupload.files import caps
from fpupload.files.documents import check_schema, dump_json, parse_document
from fpupload.files.reading import Source, read_bytes
from fpupload.files.settings import tidy_settings
from fpupload.orbits.doppler import Doppler, Reading
from fpupload.splines.piecewise import Piecewise

PLAN_FILE = "plan.json"
IMPORTED = "imported"
_ARMS = ("D1", "D2", "D3")
_MAX_HZ = 1e12
_READING = "orbit as read: "
"""Starts a note that holds JSON. Version 1 allows no further key, and every release opens it."""


@dataclass(frozen=True, eq=False)
class Plan:
    config: Config
    origin: str
    """The method that made the offsets, or IMPORTED for another tool's as they stood."""
    pattern: Pattern
    offsets: Piecewise
    """O1 to O5 in Hz."""
    doppler: Doppler
    inputs: tuple[Source, ...]
    notes: tuple[str, ...]
    previous_packets: tuple[bytes, ...] | None = None
    """For a plan that takes over: the table that each spacecraft runs until then."""
    switches: tuple[Switch, ...] = ()
    """Those in the span; `pattern` is the one before the first."""
    next_switch: Switch | None = None
    """The first that was foreseen beyond the span. It is stored only as a note."""

    @property
    def scheme(self) -> Scheme:
        return scheme_named(self.config.scheme)

    @property
    def signs(self) -> Signs:
        return self.pattern.in_paper(self.scheme)

    @property
    def format_version(self) -> int:
        return SWITCHES_VERSION if self.switches else FIXED_SIGNS_VERSION

    @property
    def switches_json(self) -> list[Json]:
        return [to_json(switch.facts(self.scheme)) for switch in self.switches]

    @property
    def span(self) -> Span:
        return Span.of(self.offsets.start_s, self.offsets.stop_s)

    @property
    def monotone_from(self) -> int | None:
        """The first piece that must not overshoot its knots; None if the method makes no claim."""
        if self.origin != "pchip":
            return None
        return 1 if self.previous_packets else 0

    def own_doppler(self) -> Doppler:
        """The stored curves, unless the configuration was edited away from them."""
        reading = self.doppler.reading
        if reading and reading.wavelength_nm != self.config.wavelength:
            raise InputError(
                f"the plan's config has the wavelength {self.config.wavelength:g} nm, and its "
                f"Doppler curves were made for {reading.wavelength_nm:g} nm; plan again with "
                "--wavelength"
            )
        return self.doppler

    def to_bytes(self) -> bytes:
        previous, notes = self.previous_packets, list(self.notes)
        if self.doppler.reading:
            notes.append(_READING + json.dumps(to_json(self.doppler.reading)))
        document = {
            "format": "fpupload-plan",
            "version": self.format_version,
            "config": self.config.to_json(),
            "origin": self.origin,
            "signs": to_json(self.signs),
            **({"switches": self.switches_json} if self.switches else {}),
            "inputs": [asdict(source) for source in self.inputs],
            "notes": notes,
            "offsets": _curves_to_json(self.offsets, _offset_names(self.scheme)),
            "doppler": {
                "fit_error_hz": self.doppler.fit_error_hz,
                "light_time_s": self.doppler.light_time_s,
                **_curves_to_json(self.doppler.curves, _ARMS),
            },
            "previous_packets": [stream.hex() for stream in previous] if previous else None,
        }
        data = dump_json(document)
        if len(data) > caps.DATA_FILE_BYTES:  # it could never be read again
            raise InputError(
                f"the plan would be more than the limit of {caps.DATA_FILE_BYTES // caps.MEGABYTE} "
                "MB; give fewer --days, a shorter orbit or, when importing, --refit"
            )
        return data


def read_plan(path: Path) -> Plan:
    """From a plan file, or from the one in a load's folder."""
    path = path / PLAN_FILE if path.is_dir() else path
    return parse_plan(read_bytes(path, caps.DATA_FILE_BYTES), str(path))


def parse_plan(data: bytes, name: str) -> Plan:
    document = parse_document(data, name)
    check_schema(document, "plan", name)
    config = make_config(tidy_settings(document["config"], name), name)
    try:
        scheme = scheme_named(config.scheme)
    except InputError as error:
        raise InputError(f"{name}, config: {error}") from None
    pattern = _pattern(scheme, document["signs"], f"{name}, signs")
    offsets = _curves_from_json(document["offsets"], _offset_names(scheme), f"{name}, offsets")
    stored = document["doppler"]
    curves = _curves_from_json(stored, _ARMS, f"{name}, doppler")
    if offsets.start_s < curves.start_s or offsets.stop_s > curves.stop_s:
        raise InputError(f"{name}: the Doppler curves do not cover the offsets")
    try:
        previous = tuple(bytes.fromhex(text) for text in document["previous_packets"] or ())
    except ValueError:
        raise InputError(f"{name}, previous_packets: not whole bytes") from None
    reading = _reading(document["notes"], name)
    return Plan(
        config,
        document["origin"],
        pattern,
        offsets,
        Doppler(curves, stored["fit_error_hz"], stored["light_time_s"], reading=reading),
        tuple(Source(**entry) for entry in document["inputs"]),
        tuple(note for note in document["notes"] if not note.startswith(_READING)),
        previous or None,
        _switches(document.get("switches", []), scheme, offsets, name),
    )


def _pattern(scheme: Scheme, signs: Json, where: str) -> Pattern:
    if (pattern := pattern_from_paper(scheme, signs)) is None:
        raise InputError(f"{where}: sigma_c contradicts sigma_o and sigma_b")
    return pattern


def _switches(
    stored: list[Json], scheme: Scheme, offsets: Piecewise, name: str
) -> tuple[Switch, ...]:
    switches, free_from_s = [], offsets.start_s
    for index, entry in enumerate(stored):
        where = f"{name}, switches[{index}]"
        start_s, stop_s = (parse_time(entry[key], where) for key in ("start_tai", "stop_tai"))
        if not (
            free_from_s <= start_s < stop_s and np.isin([start_s, stop_s], offsets.breaks_s).all()
        ):
            raise InputError(
                f"{where}: must run from a knot to a later one, after the switch above"
            )
        switches.append(Switch(start_s, stop_s, _pattern(scheme, entry["signs"], where)))
        free_from_s = stop_s
    return tuple(switches)


def _reading(notes: list[str], name: str) -> Reading | None:
    for note in notes:
        if note.startswith(_READING):
            stored = parse_document(note.removeprefix(_READING).encode(), f"{name}, notes")
            check_schema(stored, "reading", f"{name}, notes")
            return Reading(**stored)
    return None


def _offset_names(scheme: Scheme) -> list[str]:
    return [f"O{laser}" for laser in scheme.lasers]


def _curves_to_json(curves: Piecewise, names: Sequence[str]) -> Json:
    columns = {name: curves.coefficients[:, i].T.ravel().tolist() for i, name in enumerate(names)}
    return {"breaks_s": curves.breaks_s.tolist(), "curves_hz": columns}


def _curves_from_json(stored: Json, names: Sequence[str], where: str) -> Piecewise:
    breaks_s, columns = np.array(stored["breaks_s"], dtype=float), stored["curves_hz"]
    if np.any(np.diff(breaks_s) <= 0) or breaks_s[0] < 0 or breaks_s[-1] > LAST_S:
        raise InputError(f"{where}: breaks_s must rise, and lie in the years 1958 to 2199")
    if set(columns) != set(names):
        raise InputError(f"{where}: the scheme needs the curves {', '.join(names)}")
    for name in names:
        if len(columns[name]) != 6 * (len(breaks_s) - 1):
            raise InputError(
                f"{where}, {name}: {len(columns[name])} coefficients for {len(breaks_s) - 1} "
                "pieces; each piece has six"
            )
    values = np.array([columns[name] for name in names], dtype=float).reshape(len(names), -1, 6)
    if np.abs(values).max() > _MAX_HZ:
        raise InputError(f"{where}: a coefficient is more than {_MAX_HZ:g} Hz")
    return Piecewise(breaks_s, np.ascontiguousarray(values.transpose(2, 0, 1)))
