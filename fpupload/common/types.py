"""Type aliases."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Json = dict[str, Any]
PathLike = str | os.PathLike[str]
Progress = Callable[[float], None]
"""Called with the fraction of a long piece of work that is done."""


def as_paths(one_or_many: PathLike | Iterable[PathLike]) -> list[Path]:
    many = [one_or_many] if isinstance(one_or_many, str | os.PathLike) else one_or_many
    return [Path(path) for path in many]
