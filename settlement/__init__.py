"""settle's public API. See docs/python.md.

The names are imported on first use, so that `settle --help` need not load polars.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from charges.problems import InputError, Problem
    from settlement.frames import settle_ers, settle_ruc
    from settlement.run import Run
    from settlement.workspace import Workspace

__all__ = ["InputError", "Problem", "Run", "Workspace", "settle_ers", "settle_ruc"]
_HOMES = {
    "InputError": "charges.problems",
    "Problem": "charges.problems",
    "Run": "settlement.run",
    "Workspace": "settlement.workspace",
    "settle_ers": "settlement.frames",
    "settle_ruc": "settlement.frames",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'settlement' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
