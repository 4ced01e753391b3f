"""Gets ready for a program that gives up its rights or changes its root, which takes ours with it."""

import functools
import importlib
import pkgutil

from emusan._binaries.modules import Modules
from emusan._loader.demangle import demangle

_LAZY_PACKAGES = "_analysis", "_binaries", "_findings", "_leaks", "_loader", "_report", "_rules"


@functools.cache
def _import_all() -> None:
    for name in _LAZY_PACKAGES:
        package = importlib.import_module(f"emusan.{name}")
        for each in pkgutil.iter_modules(package.__path__):
            importlib.import_module(f"{package.__name__}.{each.name}")
    demangle("_Z1fv")
    importlib.import_module("emusan._analysis.disassembler").open_capstone()


def preload(modules: Modules) -> None:
    _import_all()
    modules.save()
    for module in modules:
        _ = module.debug, module.symbols, module.unwind
