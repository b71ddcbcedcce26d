"""One call of the API, with its progress, its output and its exit status."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from fpupload.common.errors import FpuploadError, RefusedError

if TYPE_CHECKING:
    from fpupload.api.result import Result


def run(doing: str, call: Callable[[Callable[[float], None]], "Result"], as_json: bool) -> None:
    """`call` gets a function to report progress to."""
    from fpupload.api.result import printed_lines

    try:
        with _progress(doing) as progress:
            result = call(progress)
    except (FpuploadError, OSError) as error:
        refused = isinstance(error, RefusedError)
        typer.echo(f"{'refused' if refused else 'error'}: {error}", err=True)
        if as_json:
            facts = error.data if isinstance(error, RefusedError) else {}
            typer.echo(
                json.dumps(
                    {"passed": False, "problems": [str(error)], "notes": []} | facts, indent=1
                )
            )
        raise typer.Exit(1 if refused else 2) from None
    for note in result.notes:
        typer.echo(f"warning: {note}", err=True)
    if as_json:
        typer.echo(json.dumps(result.to_json(), indent=1))
    else:
        typer.echo("\n".join(printed_lines(result, _coloured)))
    raise typer.Exit(0 if result.passed else 1)


def _coloured(verdict: str) -> str:
    return typer.style(verdict, fg="green" if verdict == "PASS" else "red", bold=True)


@contextmanager
def _progress(doing: str) -> Iterator[Callable[[float], None]]:
    """A bar on standard error, if that is a terminal. It pulses until a fraction is known."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda fraction: bar.update(task, total=1, completed=fraction)
