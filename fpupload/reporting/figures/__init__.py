"""Figures as bytes that no setting of the user's can change.

Only this package imports matplotlib, so that the import below always comes first.
"""

import contextlib
import importlib
import io
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fpupload.files.writing import write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METADATA = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


def _import_matplotlib() -> Any:
    """Import matplotlib, whatever the user's settings for it.

    It reads MPLBACKEND and matplotlibrc on import, and raises if it cannot use them.

    Settings that it can use are kept, for a program that goes on to draw its own figures.
    """
    with contextlib.suppress(ValueError, OSError):
        return importlib.import_module("matplotlib")
    for name in [name for name in sys.modules if name.startswith("matplotlib.")]:
        del sys.modules[name]
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
            Path("matplotlibrc").touch()  # the one in the working folder comes first
            return importlib.import_module("matplotlib")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend


_matplotlib = _import_matplotlib()


def render(draw: Callable[[], "Figure"], file_format: str) -> bytes:
    settings = {k: v for k, v in _matplotlib.rcParamsDefault.items() if k != "backend"}
    buffer = io.BytesIO()
    with _matplotlib.rc_context(settings | {"svg.hashsalt": "fpupload"}):
        draw().savefig(buffer, format=file_format, dpi=110, metadata=_METADATA.get(file_format))
    return buffer.getvalue()


def write_figure(path: Path, draw: Callable[[], "Figure"]) -> None:
    """Write a figure in the format that the file's name ends in."""
    write_file(path, render(draw, path.suffix.lower()[1:]))
