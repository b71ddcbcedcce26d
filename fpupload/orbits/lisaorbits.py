"""The HDF5 files of the lisaorbits package, versions 1 to 3."""

from typing import Any

import numpy as np

from fpupload.common.errors import InputError
from fpupload.common.times import LAST_S, parse_labelled, to_tai
from fpupload.common.types import DAY_S, SPACECRAFT, Floats
from fpupload.files import caps
from fpupload.files.hdf5 import even_times, open_hdf5, read_dataset, text_attribute
from fpupload.orbits.ephemeris import Segment
from fpupload.orbits.raw import segments_of

LISA_EPOCH = "2035-01-01T00:00:00 TCB"
_UNIX_EPOCH = "1970-01-01T00:00:00 UTC"
_UNIX_TIMES_FROM_S = 1e9
"""Version 2 counts ESA's orbits in Unix time; no time since the LISA epoch is that large."""


def read_lisaorbits(
    data: bytes, name: str, epoch: str | None
) -> tuple[list[list[Segment]], list[str]]:
    """Each spacecraft's states. The files do not say what their time zero is; `epoch` may."""
    with open_hdf5(data, name, "lisaorbits file") as file:
        if "tcb" not in file:
            raise InputError(f"{name}: not a lisaorbits file: it has no group 'tcb'")
        old = text_attribute(file, "version").startswith("1.")
        seconds, states = (_read_version_1 if old else _read_version_2)(file, name)
    notes = []
    if epoch is None:
        epoch = _UNIX_EPOCH if seconds[0] > _UNIX_TIMES_FROM_S else LISA_EPOCH
        notes.append(f"the orbit's time zero is taken as {epoch}; --epoch sets another")
    day, second, scale = parse_labelled(epoch, "TAI")
    if not np.all(np.abs(day * DAY_S + second + seconds - LAST_S / 2) < LAST_S / 2):
        raise InputError(f"{name}: its times lie outside the years 1958 to 2199; check --epoch")
    times_s = to_tai(day + (second + seconds) // DAY_S, (second + seconds) % DAY_S, scale)
    if np.any(np.diff(times_s) <= 0):
        raise InputError(f"{name}: epochs are out of order")
    return segments_of(name, times_s, states), notes


def _read_version_2(file: Any, name: str) -> tuple[Floats, Floats]:
    seconds = float(file.attrs["t0"]) + even_times(file, name)
    parts = [read_dataset(file, name, key, (len(seconds), 3, 3)) for key in ("tcb/x", "tcb/v")]
    return seconds, np.concatenate(parts, axis=2)


def _read_version_1(file: Any, name: str) -> tuple[Floats, Floats]:
    size = len(file["tcb/t"])
    if size > caps.STATES:
        raise InputError(f"{name}: has more than the limit of {caps.STATES:,} samples")
    seconds = read_dataset(file, name, "tcb/t", (size,))
    states = np.empty((size, 3, 6))
    for number in SPACECRAFT:
        records = file[f"tcb/sc_{number}"]
        for column, key in enumerate(("x", "y", "z", "vx", "vy", "vz")):
            states[:, number - 1, column] = records.fields(key)[:size]
    if not np.all(np.abs(states) < 1e18):
        raise InputError(f"{name}: the states hold NaN or infinity")
    return seconds, states
