"""A plan as `plan.json`, written and read."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from fpupload.common.config import make_config
from fpupload.common.errors import InputError
from fpupload.common.records import to_json
from fpupload.common.times import LAST_S, parse_time
from fpupload.common.types import Json
from fpupload.common.version import LOAD_VERSION
from fpupload.constellation.limits import Pattern, Signs, pattern_from_paper
from fpupload.constellation.scheme import Scheme, scheme_named
from fpupload.constellation.switching import Switch
from fpupload.files import size_limits
from fpupload.files.documents import dump_json
from fpupload.files.reading import InputFile, read_bytes
from fpupload.files.settings import tidy_settings
from fpupload.orbits.doppler import Doppler, OrbitAsRead
from fpupload.plans.migration import current_document
from fpupload.plans.plan import NextSwitch, Plan
from fpupload.splines.piecewise import Piecewise

PLAN_FILE = "plan.json"
_ARMS = ("D1", "D2", "D3")


_MAX_HZ = 1e12


def plan_bytes(plan: Plan) -> bytes:
    """The content of `plan.json`, in the current version."""
    previous = plan.previous_packets
    document = {
        "format": "fpupload-plan",
        "version": LOAD_VERSION,
        "config": plan.config.to_json(),
        "origin": plan.origin,
        "signs": to_json(plan.signs),
        "switches": plan.switches_json,
        "next_switch": to_json(plan.next_switch),
        "orbit": to_json(plan.doppler.as_read),
        "inputs": [asdict(source) for source in plan.inputs],
        "notes": list(plan.notes),
        "offsets": _curves_to_json(plan.offsets, _offset_names(plan.scheme)),
        "doppler": {
            "fit_error_hz": plan.doppler.fit_error_hz,
            "light_time_s": plan.doppler.light_time_s,
            **_curves_to_json(plan.doppler.curves, _ARMS),
        },
        "previous_packets": [stream.hex() for stream in previous] if previous else None,
    }
    data = dump_json(document)
    if len(data) > size_limits.DATA_FILE_BYTES:  # it could never be read again
        limit_mb = size_limits.DATA_FILE_BYTES // size_limits.MEGABYTE
        raise InputError(
            f"the plan would be more than the limit of {limit_mb} MB; "
            "give fewer --days, a shorter orbit or, when importing, --refit"
        )
    return data


def read_plan(path: Path) -> Plan:
    """Read a plan file, or the plan in a load's folder."""
    path = path / PLAN_FILE if path.is_dir() else path
    return parse_plan(read_bytes(path, size_limits.DATA_FILE_BYTES), str(path))


def parse_plan(data: bytes, name: str) -> Plan:
    document = current_document(data, "plan", name)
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
    as_read = OrbitAsRead(**document["orbit"]) if document["orbit"] else None
    return Plan(
        config,
        document["origin"],
        pattern,
        offsets,
        Doppler(curves, stored["fit_error_hz"], stored["light_time_s"], as_read=as_read),
        tuple(InputFile(**entry) for entry in document["inputs"]),
        tuple(document["notes"]),
        previous or None,
        _switches(document["switches"], scheme, offsets, name),
        _next_switch(document["next_switch"], name),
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


def _next_switch(stored: Json | None, name: str) -> NextSwitch | None:
    if stored is None:
        return None
    for key in ("start_tai", "stop_tai"):
        parse_time(stored[key], f"{name}, next_switch")
    signs = stored["signs"] and Signs(**{key: tuple(row) for key, row in stored["signs"].items()})
    return NextSwitch(stored["start_tai"], stored["stop_tai"], signs)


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
