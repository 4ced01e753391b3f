"""Tells the core where each thread's frames are."""

import weakref

from emusan._linux.thread import Thread
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.protocol import RSP


class ThreadStacks:
    def __init__(self) -> None:
        # Above a thread's first stack pointer lie its arguments or its TLS, and no frames.
        self._extents: weakref.WeakKeyDictionary[Thread, tuple[int, int]] = weakref.WeakKeyDictionary()
        self._current = (0, 0)

    def enter(self, thread: Thread) -> None:
        if thread not in self._extents:
            is_known = thread.stack_low < thread.stack_high <= _core.HEAP_START
            self._extents[thread] = (thread.stack_low, _core.get_register(RSP)) if is_known else (0, 0)
        self._current = self._extents[thread]
        _core.set_stack(*self._current)

    def park(self, thread: Thread) -> None:
        """The CPU still holds its registers."""
        if thread in self._extents:
            _core.park_stack(*self._extents[thread], True)

    def drop(self, thread: Thread) -> None:
        if thread in self._extents:
            _core.park_stack(*self._extents.pop(thread), False)

    def overlaps(self, low: int, high: int) -> bool:
        return low < self._current[1] and self._current[0] < high
