"""The places outside the heap through which the program can still reach a block."""

from __future__ import annotations

import contextlib
import os
import re
import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from emusan._linux.abi import PROT_EXEC, PROT_READ, PROT_WRITE
from emusan._linux.process import Process

from .stacks import Span, dead_spans, live_state

if TYPE_CHECKING:
    from emusan._checker.checker import Checker
    from emusan._linux.process import Process


class Roots(NamedTuple):
    spans: list[Span]  # of memory
    words: bytes  # values that are held elsewhere


def find_roots(process: Process, checker: Checker) -> Roots:
    # A fork ends the other threads, but what they held is not leaked by the child.
    threads = [*process.threads, *process.threads_left_in_parent]
    states = {thread: live_state(checker, thread) for thread in threads}
    held_by_kernel = [*(thread.alternate_stack[0] for thread in threads), *_epoll_data()]
    words = [state.registers for state in states.values()]
    words.append(struct.pack(f"<{len(held_by_kernel)}Q", *held_by_kernel))
    return Roots(list(_without(_data_spans(process), sorted(dead_spans(process, states)))), b"".join(words))


def _data_spans(process: Process) -> Iterator[Span]:
    """Read-only data counts too, since it may have been written before it was protected, as RELRO is."""
    for mapping in process.memory.mappings:
        if mapping.prot & PROT_WRITE or (mapping.prot & (PROT_READ | PROT_EXEC) == PROT_READ):
            yield mapping.start, mapping.end


def _without(spans: Iterator[Span], holes: list[Span]) -> Iterator[Span]:
    """Both are sorted."""
    holes.reverse()
    for start, end in spans:
        while holes and holes[-1][0] < end and start < end:
            low, high = holes[-1]
            if start < low:
                yield start, low
            start = max(start, high)
            if high <= end:
                holes.pop()
        if start < end:
            yield start, end


def _epoll_data() -> list[int]:
    """An event loop often keeps its only pointer to a connection in the kernel's epoll set."""
    values: list[int] = []
    with contextlib.suppress(OSError):
        for fd in os.listdir("/proc/self/fd"):
            with contextlib.suppress(OSError):
                if os.readlink(f"/proc/self/fd/{fd}") == "anon_inode:[eventpoll]":
                    with open(f"/proc/self/fdinfo/{fd}", "rb") as entries:
                        values += (int(data, 16) for data in re.findall(rb"data: *(\w+)", entries.read()))
    return values
