"""Commands whose `--help` shows no Python types."""

from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from fpupload.cli.options import Command


def _without_types(parameters: list[Any]) -> list[Any]:
    """Typer has no setting for this. A flag takes no value, and an argument's name says enough."""
    for parameter in parameters:
        if isinstance(parameter, TyperArgument) or parameter.is_flag:
            vars(parameter)["display_type_rich"] = lambda ctx: None
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class Commands(typer.Typer):
    def __init__(self, text: str, epilog: str) -> None:
        super().__init__(
            cls=_Group,
            help=text,
            epilog=epilog,
            no_args_is_help=True,
            add_completion=False,
            pretty_exceptions_enable=False,
            context_settings={"help_option_names": ["-h", "--help"]},
        )

    def add(self, example: str, name: str | None = None) -> Callable[[Command], Command]:
        """Register a command. `example` is a command line, without the program's name."""
        return self.command(name, cls=_Command, epilog=f"Example: fpupload {example}")
