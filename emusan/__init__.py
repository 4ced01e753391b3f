"""EffectiveSan for binaries that nobody will rebuild."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emusan._api import Error, RunResult, run
    from emusan._fuzz.harness import Harness
    from emusan._fuzz.result import HarnessResult
    from emusan._report.model import Excused, Finding, Frame, Unchecked

__version__ = "0.2.0"
__all__ = [
    "Error",
    "Excused",
    "Finding",
    "Frame",
    "Harness",
    "HarnessResult",
    "RunResult",
    "Unchecked",
    "run",
]

# Names are imported on first use, since every command pays for what this file imports.
_HOMES = {
    "Error": "emusan._api",
    "Excused": "emusan._report.model",
    "Finding": "emusan._report.model",
    "Frame": "emusan._report.model",
    "Harness": "emusan._fuzz.harness",
    "HarnessResult": "emusan._fuzz.result",
    "RunResult": "emusan._api",
    "Unchecked": "emusan._report.model",
    "run": "emusan._api",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'emusan' has no attribute '{name}'")
        import importlib

        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__():
        return sorted({*globals(), *__all__})
