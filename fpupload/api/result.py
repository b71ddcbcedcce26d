"""What every function of the API returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from fpupload.common.types import Json


@dataclass(frozen=True)
class Result:
    """`data` holds the facts as plain JSON values. `notes` are warnings, and fail nothing."""

    data: Json
    problems: Sequence[str] = ()
    notes: Sequence[str] = ()

    @property
    def passed(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        """So that `if fpupload.validate(...)` cannot be true for a failed check."""
        return self.passed

    def to_json(self) -> Json:
        """What the command prints with `--json`."""
        verdict = {
            "passed": self.passed,
            "problems": list(self.problems),
            "notes": list(self.notes),
        }
        return verdict | self.data
