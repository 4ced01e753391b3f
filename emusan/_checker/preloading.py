"""Gets ready for a program that gives up its rights or changes its root, which takes ours with it."""

import functools
import importlib

from emusan._binaries.modules import Modules
from emusan._loader.demangle import demangle

_LAZY_MODULES = (
    "emusan._analysis.planner",
    "emusan._analysis.masks",
    "emusan._analysis.pointer_sources",
    "emusan._analysis.word_loops",
    "emusan._rules.judge",
    "emusan._rules.table",
    "emusan._findings.wording",
    "emusan._findings.faults",
    "emusan._binaries.facts",
    "emusan._leaks",
    "emusan._report.frames",
    "emusan._report.text",
)


@functools.cache
def _import_all() -> None:
    for name in _LAZY_MODULES:
        importlib.import_module(name)
    demangle("_Z1fv")
    importlib.import_module("emusan._analysis.disassembler").open_capstone()


def preload(modules: Modules) -> None:
    _import_all()
    modules.save()
    for module in modules:
        _ = module.debug, module.symbols, module.unwind
