"""Tells a forked child that aborts on purpose, as in a death test, from one that has crashed."""

import itertools
from collections.abc import Callable, Sequence
from signal import SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV

from emusan._binaries.modules import Modules
from emusan._report.model import Frame

_FAULTS = (SIGSEGV, SIGBUS, SIGILL, SIGFPE)
# Not `free` or `__stack_chk_fail`, for example: they abort when they find memory corrupted.
_WAYS_TO_ABORT = ("abort", "assert_fail", "assert_perror_fail", "assert", "raise", "gsignal")


class Aborts:
    def __init__(self, modules: Modules, current_stack: Callable[[], Sequence[Frame]]) -> None:
        self._modules, self._current_stack = modules, current_stack
        self._is_sound_child = False

    def forked(self) -> None:
        self._is_sound_child = True

    def note_signal(self, number: int) -> None:
        """Called before any handler runs, since a handler for a real crash often ends in `abort()`."""
        if self._is_sound_child and (number in _FAULTS or (number == SIGABRT and not self._is_asked_for())):
            self._is_sound_child = False

    def may_be_expected(self, fatal_signal: int) -> bool:
        return self._is_sound_child and fatal_signal == SIGABRT

    def _is_asked_for(self) -> bool:
        stack = self._current_stack()
        depth = len(list(itertools.takewhile(lambda frame: frame.runtime, stack)))
        # Either of the two may have been left by a tail call: the program's function, or the library's.
        names = [stack[depth - 1].function or "", *map(self._name_called_by, stack[depth : depth + 1])]
        return depth > 0 and any(each.removeprefix("__GI_").lstrip("_") in _WAYS_TO_ABORT for each in names)

    def _name_called_by(self, frame: Frame) -> str:
        from emusan._analysis.callees import name_called_before

        module = next((each for each in self._modules if each.path == frame.module), None)
        return name_called_before(module.image, module.symbols, frame.offset + 1) if module else ""
