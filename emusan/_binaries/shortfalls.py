"""Tells the user which programs and libraries get fewer checks than they might, and why."""

import os

from emusan._report.model import Reason, Unchecked
from emusan._report.reporter import Reporter

from .modules import Module

# Nobody expects debug info in a distribution's libraries, and every run would name some.
_SYSTEM_FOLDERS = ("/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/", "/usr/libexec/", "/usr/x86_64-linux-gnu/")
_DT_NEEDED = 1


class Shortfalls:
    def __init__(self, reporter: Reporter, program: str, sysroot: str | None) -> None:
        self._reporter, self._program = reporter, program
        self._languages: set[tuple[Module, str]] = set()
        self._real_program = os.path.realpath(program)
        self._sysroot = os.path.realpath(sysroot).rstrip("/") if sysroot else ""

    def examine(self, module: Module) -> None:
        """Of a module that has just been mapped."""
        if module.is_runtime or module.is_damaged:
            return
        if module.is_analysed:
            if module.recall("line tables only", "", lambda _: _lacks_types(module)):
                self._say(
                    "line-tables-only",
                    module,
                    "has code built with -g1 or -gline-tables-only, whose types and variables are unknown;"
                    " build it with -g for every check",
                )
        elif module.path != self._real_program:
            if not module.path.removeprefix(self._sysroot).startswith(_SYSTEM_FOLDERS):
                self._say("library-without-debug-info", module, "has no debug info; build it with -g")
        elif module.image.interpreter or module.image.dynamic.get(_DT_NEEDED) or _has_malloc(module):
            self._say(
                "no-debug-info", module, "has no debug info, so it gets heap checks only; build it with -g"
            )
        else:
            self._say(
                "no-debug-info",
                module,
                "is static, with no debug info and no symbol for malloc, so only its crashes are found;"
                " build it with -g and do not strip it",
            )

    def other_language(self, module: Module, family: str) -> None:
        if (module, family) not in self._languages:
            self._languages.add((module, family))
            self._say(
                "language",
                module,
                "has Fortran code, which gets no checks of types or members"
                if family == "Fortran"
                else "has code that is not C, C++ or Fortran, which gets heap checks only",
            )

    def malloc_not_tracked(self, module: Module) -> None:
        cure = "-fno-inline" if module.is_analysed else "-g"
        self._say(
            "allocator",
            module,
            f"has a malloc of its own, whose blocks are not checked; build it with {cure}",
        )

    def allocator_inlined(self, module: Module) -> None:
        message = (
            f"--allocator: {module.path} has inlined copies of the allocator, so its objects are not"
            " checked; build it with -fno-inline"
        )
        self._reporter.unchecked(Unchecked(reason="allocator", path=self._name(module), message=message))

    def allocator_not_found(self, function: str) -> None:
        message = (
            f"--allocator: the program has no function {function}, so its allocator's"
            " objects are not checked; was it inlined?"
        )
        self._reporter.unchecked(Unchecked(reason="allocator", path=self._program, message=message))

    def _name(self, module: Module) -> str:
        return self._program if module.path == self._real_program else module.path

    def _say(self, reason: Reason, module: Module, text: str) -> None:
        name = self._name(module)
        self._reporter.unchecked(Unchecked(reason=reason, path=name, message=f"{name} {text}"))


def _has_malloc(module: Module) -> bool:
    return bool(module.recall("has malloc", "", lambda _: bool(module.symbols.named("malloc"))))


def _lacks_types(module: Module) -> bool:
    return bool(module.debug and module.debug.has_line_tables_only())
