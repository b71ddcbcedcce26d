"""Reading HDF5 files within the stated limits."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fpupload.common.errors import InputError
from fpupload.common.types import Floats
from fpupload.files import caps


def is_hdf5(data: bytes) -> bool:
    return data.startswith(b"\x89HDF\r\n\x1a\n")


@contextmanager
def open_hdf5(data: bytes, name: str, kind: str) -> Iterator[Any]:
    """The open file. Whatever is damaged or missing in it becomes an InputError."""
    import h5py

    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            yield file
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError) as error:
        raise InputError(f"{name}: not a readable {kind}: {error}") from None


def text_attribute(file: Any, key: str) -> str:
    value = file.attrs.get(key, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def even_times(file: Any, name: str) -> Floats:
    """The seconds since the first sample, from the attributes `size` and `dt`."""
    size, step_s = int(file.attrs["size"]), float(file.attrs["dt"])
    if size > caps.STATES:
        raise InputError(f"{name}: has more than the limit of {caps.STATES:,} samples")
    if size < 2 or not 1e-3 <= step_s <= 1e10 / size:
        raise InputError(f"{name}: {size} samples {step_s:g} s apart are not a usable time axis")
    return np.arange(size) * step_s


def read_dataset(file: Any, name: str, key: str, shape: tuple[int, ...]) -> Floats:
    """A dataset of known shape, which is checked before any of it is unpacked."""
    if key not in file:
        raise InputError(f"{name}: the dataset {key} is missing")
    dataset = file[key]
    if getattr(dataset, "shape", None) != shape or dataset.dtype.kind not in "fiu":
        raise InputError(f"{name}: {key} is not an array of numbers of shape {shape}")
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{name}: {key} is stored in another file")
    values = np.asarray(dataset, dtype=float)
    unusable = np.argwhere(~(np.abs(values) < 1e18))
    if unusable.size:
        raise InputError(f"{name}: {key} holds NaN or infinity at sample {unusable[0, 0]}")
    return values
