"""LISA frequency plans, from orbit files to certified telecommand packets.

The names here are the public API, one function for each command; docs/python.md describes them.
Everything in the packages below is private. Functions are imported on first use, so that the
command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fpupload.common.errors import FpuploadError, InputError, RefusedError
from fpupload.common.version import __version__

if TYPE_CHECKING:
    from fpupload.api.exporting import export_fplan, export_xtce, report
    from fpupload.api.flying import simulate, validate
    from fpupload.api.making import build, demo, import_plan, pack, plan
    from fpupload.api.packets import diff, golden_check, golden_update, inspect
    from fpupload.api.result import Result
    from fpupload.api.surveying import margins, schemes

__all__ = [
    "FpuploadError",
    "InputError",
    "RefusedError",
    "Result",
    "__version__",
    "build",
    "demo",
    "diff",
    "export_fplan",
    "export_xtce",
    "golden_check",
    "golden_update",
    "import_plan",
    "inspect",
    "margins",
    "pack",
    "plan",
    "report",
    "schemes",
    "simulate",
    "validate",
]

_MODULES = {
    "exporting": ("export_fplan", "export_xtce", "report"),
    "flying": ("simulate", "validate"),
    "making": ("build", "demo", "import_plan", "pack", "plan"),
    "packets": ("diff", "golden_check", "golden_update", "inspect"),
    "result": ("Result",),
    "surveying": ("margins", "schemes"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"fpupload.api.{module}"), name)
    raise AttributeError(f"module 'fpupload' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
