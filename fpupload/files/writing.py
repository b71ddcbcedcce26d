"""Files and folders that appear whole or not at all."""

import ctypes
import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fpupload.common.errors import InputError

_AT_FDCWD = -100
_EXCHANGE = 2
"""RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS."""


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def _scratch_beside(target: Path) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")


@contextmanager
def _durable(path: Path) -> Iterator[BinaryIO]:
    with path.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def new_file(path: Path) -> Iterator[BinaryIO]:
    """Write to a scratch file that takes the place of `path` when the block ends well."""
    with _reporting(path):
        if path.exists() and not path.is_file():
            with path.open("wb") as device:  # a pipe or a terminal must not be replaced
                yield device
            return
        target = path.resolve()
        scratch = _scratch_beside(target)
        try:
            with _durable(scratch) as file:
                yield file
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_file(path: Path, data: bytes) -> None:
    with new_file(path) as file:
        file.write(data)


def write_folder(path: Path, files: Mapping[str, bytes], drop: tuple[str, ...] = ()) -> None:
    """Put all of `files` into the folder in one step.

    Whatever else the folder holds is kept, apart from the names in `drop`.
    """
    with _reporting(path):
        target = path.resolve()
        scratch = _scratch_beside(target)
        try:
            scratch.mkdir()
            if target.exists():
                shutil.copytree(
                    target,
                    scratch,
                    symlinks=True,
                    dirs_exist_ok=True,
                    ignore=lambda folder, _: [*files, *drop] if Path(folder) == target else [],
                )
            for name, data in files.items():
                with _durable(scratch / name) as file:
                    file.write(data)
            _sync_folder(scratch)
            if not target.exists():
                scratch.rename(target)
            elif not _exchange(scratch, target):
                _replace_in_two_steps(scratch, target)
            _sync_folder(target.parent)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically. False where the system cannot."""
    if sys.platform not in ("linux", "darwin"):
        return False
    libc = ctypes.CDLL(None, use_errno=True)
    if hasattr(libc, "renameat2"):
        status = libc.renameat2(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _EXCHANGE)
    elif hasattr(libc, "renamex_np"):
        status = libc.renamex_np(bytes(first), bytes(second), _EXCHANGE)
    else:
        return False
    code = ctypes.get_errno()
    if status and code not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
        raise OSError(code, os.strerror(code))
    return not status


def _replace_in_two_steps(new: Path, target: Path) -> None:
    """A kill between the two renames leaves the earlier folder whole, as `NAME.*.previous`."""
    previous = target.with_name(f"{target.name}.{secrets.token_hex(4)}.previous")
    target.rename(previous)
    try:
        new.rename(target)
    except BaseException:
        previous.rename(target)
        raise
    shutil.rmtree(previous, ignore_errors=True)
