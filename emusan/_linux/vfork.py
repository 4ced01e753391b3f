"""vfork on top of fork: the parent waits for the child's exec or exit, and then sees what the child stored.

Programs rely on that to learn why an exec failed. Only the top of the parent's stack and the program's
globals are passed back; the heap is not.
"""

from __future__ import annotations

import mmap
import os
import struct
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from . import descriptors, host
from .abi import PAGE, PROT_READ, PROT_WRITE, RSP

if TYPE_CHECKING:
    from .process import Process

_STACK_SIZE = 64 * 1024
_GLOBALS_SIZE = 4 << 20
_CHANGE = struct.Struct("<QQQ")  # address, old and new value
_MOST_CHANGES = 8192


def _is_heap_pointer(value: int) -> bool:
    return _core.HEAP_START <= value < _core.GUEST_LIMIT


def _changes(start: int, before: bytes) -> list[tuple[int, int, int]]:
    changes = []
    after = _core.read(start, _core.accessible(start, len(before), PROT_READ))
    for page in range(0, len(after), PAGE):
        old, new = before[page : page + PAGE], after[page : page + PAGE]
        if old != new:
            words = zip(memoryview(old).cast("Q"), memoryview(new).cast("Q"), strict=False)
            changes += [(start + page + 8 * index, a, b) for index, (a, b) in enumerate(words) if a != b]
    return changes


class Vfork:
    """Made before the fork."""

    def __init__(self, process: Process) -> None:
        self._process = process
        self._shared = mmap.mmap(-1, 8 + _MOST_CHANGES * _CHANGE.size)
        # The child's end closes by itself at its exec or its death.
        self._parent_end, self._child_end = map(descriptors.reserve, os.pipe())
        self._stack_pointer = _core.get_register(RSP) & -8

    def begin_in_child(self) -> None:
        descriptors.release(self._parent_end)
        self._stack = self._copy(self._stack_pointer, _STACK_SIZE)
        self._globals: list[tuple[int, bytes]] = []
        is_program = False
        for mapping in self._process.memory.mappings:
            is_program = mapping.path == self._process.executable or (is_program and mapping.label == "[bss]")
            if is_program and mapping.prot & PROT_WRITE and not mapping.shared:
                self._globals.append(
                    self._copy(mapping.start, min(mapping.end - mapping.start, _GLOBALS_SIZE))
                )

    def _copy(self, start: int, size: int) -> tuple[int, bytes]:
        return start, _core.read(start, _core.accessible(start, size, PROT_WRITE))

    def publish(self) -> None:
        """In the child, before it execs or exits."""
        # The parent's heap has seen neither the child's allocations nor its frees.
        changes = [change for change in _changes(*self._stack) if not _is_heap_pointer(change[2])]
        in_globals = [change for copy in self._globals for change in _changes(*copy)]
        if not any(_is_heap_pointer(old) or _is_heap_pointer(new) for _, old, new in in_globals):
            changes += in_globals
        del changes[_MOST_CHANGES:]
        data = len(changes).to_bytes(8, "little") + b"".join(_CHANGE.pack(*change) for change in changes)
        self._shared[: len(data)] = data

    def disown(self) -> None:
        """In a child of the child, which must not keep the parent waiting."""
        descriptors.release(self._child_end)

    def abandon(self) -> None:
        """After a failed fork."""
        descriptors.release(self._child_end)
        descriptors.release(self._parent_end)

    def wait_in_parent(self, child: int) -> int | None:
        descriptors.release(self._child_end)
        request = self._process.user.keep(struct.pack("<iI", self._parent_end, 0))

        def finish(_: int) -> int:
            descriptors.release(self._parent_end)
            count = int.from_bytes(self._shared[:8], "little")
            for address, _old, new in _CHANGE.iter_unpack(self._shared[8 : 8 + count * _CHANGE.size]):
                if _core.accessible(address, 8, PROT_WRITE) == 8:
                    _core.write(address, new.to_bytes(8, "little"))
            return child

        call = (host.NUMBERS["ppoll"], request.address, 1, 0, 0, 0)
        return self._process.scheduler.blocking_call(call, 0, finish)
