"""LISA frequency plans, from orbit files to certified telecommand packets.

The names here are the public API; docs/python.md describes them. Everything in the packages below
is private. The names are imported on first use, so that the
command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fpupload.common.errors import FpuploadError, InputError, RefusedError
from fpupload.common.version import __version__

if TYPE_CHECKING:
    from fpupload.api.build import build, pack, plan
    from fpupload.api.command import command
    from fpupload.api.confirm import confirm
    from fpupload.api.demo import demo
    from fpupload.api.diff import diff
    from fpupload.api.export import export_fplan, export_mib, export_stack, export_xtce
    from fpupload.api.golden import golden_check, golden_update
    from fpupload.api.import_plan import import_plan
    from fpupload.api.inspect import inspect
    from fpupload.api.load import open_load
    from fpupload.api.margins import margins
    from fpupload.api.orbit import Orbit
    from fpupload.api.report import report
    from fpupload.api.result import Result
    from fpupload.api.schemes import schemes
    from fpupload.api.serve import serve
    from fpupload.api.simulate import simulate
    from fpupload.api.spacecraft import Spacecraft
    from fpupload.api.validate import validate

__all__ = [
    "FpuploadError",
    "InputError",
    "Orbit",
    "RefusedError",
    "Result",
    "Spacecraft",
    "__version__",
    "build",
    "command",
    "confirm",
    "demo",
    "diff",
    "export_fplan",
    "export_mib",
    "export_stack",
    "export_xtce",
    "golden_check",
    "golden_update",
    "import_plan",
    "inspect",
    "margins",
    "open_load",
    "pack",
    "plan",
    "report",
    "schemes",
    "serve",
    "simulate",
    "validate",
]

_MODULES = {
    "build": ("build", "pack", "plan"),
    "command": ("command",),
    "confirm": ("confirm",),
    "demo": ("demo",),
    "diff": ("diff",),
    "export": ("export_fplan", "export_mib", "export_stack", "export_xtce"),
    "golden": ("golden_check", "golden_update"),
    "import_plan": ("import_plan",),
    "inspect": ("inspect",),
    "load": ("open_load",),
    "margins": ("margins",),
    "orbit": ("Orbit",),
    "report": ("report",),
    "result": ("Result",),
    "schemes": ("schemes",),
    "serve": ("serve",),
    "simulate": ("simulate",),
    "spacecraft": ("Spacecraft",),
    "validate": ("validate",),
}


def _on_first_use(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"fpupload.api.{module}"), name)
    raise AttributeError(f"module 'fpupload' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name
    __getattr__ = _on_first_use
