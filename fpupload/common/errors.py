"""The errors that a caller can act on."""

from collections.abc import Mapping
from typing import Any


class FpuploadError(Exception):
    """Base class of every error that fpupload raises on purpose."""


class InputError(FpuploadError):
    """A file or an option cannot be used. The command line exits with 2."""


class RefusedError(FpuploadError):
    """The input is sound and the answer is no. The command line exits with 1.

    `data` holds the facts behind the message, as `--json` prints them.
    """

    def __init__(self, message: str, data: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.data = dict(data or {})
