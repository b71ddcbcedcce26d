"""What is declared of a configuration key: its default, unit, range and help."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any, TypeVar

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Key:
    """The JSON schema, the command's option and the checks are all made from this."""

    text: str
    unit: str
    rules: Mapping[str, Any]
    """The JSON Schema keywords for one value: its type and its range."""
    length: int | None = None
    """For a list of so many values."""
    option: str | None = None
    """The option's name on the command line, if it has one."""
    built_in: bool = False
    """Whether it is built into the spacecraft, so that all loads of a flight share it."""

    def schema(self, may_be_none: bool) -> dict[str, Any]:
        rules = dict(self.rules)
        if self.length:
            rules = {
                "type": "array",
                "items": rules,
                "minItems": self.length,
                "maxItems": self.length,
            }
        if may_be_none:
            rules["type"] = [rules["type"], "null"]
        unit = f" ({self.unit})" if self.unit else ""
        return {"description": f"{self.text}{unit}.", **rules}


def key(
    default: _Value,
    text: str,
    unit: str,
    rules: Mapping[str, Any],
    *,
    option: str | None = None,
    length: int | None = None,
    built_in: bool = False,
) -> _Value:
    """A field of the configuration, with its `Key` as metadata."""
    metadata = {"key": Key(text, unit, rules, length, option, built_in)}
    if isinstance(default, dict):
        return field(default_factory=lambda: copy(default), metadata=metadata)
    return field(default=default, metadata=metadata)


def number(least: float = 0, most: float | None = None) -> dict[str, Any]:
    return {"type": "number", "minimum": least} | ({} if most is None else {"maximum": most})


def positive(most: float | None = None) -> dict[str, Any]:
    return {"type": "number", "exclusiveMinimum": 0} | ({} if most is None else {"maximum": most})


def whole(least: int, most: int) -> dict[str, Any]:
    return {"type": "integer", "minimum": least, "maximum": most}


def one_of(*values: object) -> dict[str, Any]:
    return {"enum": list(values)}


def only(properties: Mapping[str, Any]) -> dict[str, Any]:
    """An object that may have these keys and no other."""
    return {"type": "object", "additionalProperties": False, "properties": dict(properties)}


TEXT = {"type": "string"}
