"""Tells the live words of threads from those that calls have left behind, which would hide leaks."""

from __future__ import annotations

import struct
from bisect import bisect_left
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from emusan._linux.abi import PROT_READ, RSP, page_up
from emusan._linux.process import Process
from emusan._linux.thread import ExitedThread, Thread
from emusan._shadow_runtime import _core

from .exit_frames import caller_of_exit

if TYPE_CHECKING:
    from emusan._checker.checker import Checker
    from emusan._linux.process import Process

Span = tuple[int, int]

_RED_ZONE = 128
_FXSAVE_REGISTERS = slice(32, 416)
_JOINED = b"\xff" * 4
_TCB_HEADER_WORDS = 8
_TCB_VECTOR_END = 16


class LiveState(NamedTuple):
    stack_floor: int  # the lowest address of the stack that is in use
    registers: bytes


def live_state(checker: Checker, thread: Thread) -> LiveState:
    with thread.loaded():
        registers, vectors = thread.registers(), _core.get_fpu()[_FXSAVE_REGISTERS]
        vectors += _core.get_upper_halves()
    if caller := caller_of_exit(checker, registers):
        floor, kept = caller
        kept += [floor, registers[_core.FS_BASE], registers[_core.GS_BASE]]
        return LiveState(floor, struct.pack(f"<{len(kept)}Q", *kept))
    words = struct.pack(f"<{len(registers)}Q", *registers)
    module = checker.modules.at(registers[_core.RIP])
    if (thread.wait or thread.woken or thread.interrupted) and module and module.is_runtime:
        # Within libc's wrapper of a system call, neither the red zone nor a vector register is in use.
        return LiveState(registers[RSP], words)
    return LiveState(registers[RSP] - _RED_ZONE, words + vectors)


def dead_spans(process: Process, states: dict[Thread, LiveState]) -> Iterator[Span]:
    floors = sorted(state.stack_floor for state in states.values())
    for low, high in _unused_stack(process, states):
        # A program may cut several stacks from one mapping, which then seem to have the same bottom.
        if bisect_left(floors, low) == bisect_left(floors, high):
            yield low, high


def _unused_stack(process: Process, states: dict[Thread, LiveState]) -> Iterator[Span]:
    for thread, (floor, _) in states.items():
        # On a signal stack or a coroutine's, the thread does not show how much of its own is in use.
        signal_stack, size, _ = thread.alternate_stack
        if thread.stack_low < floor <= thread.stack_high and not 0 <= floor - signal_stack < size:
            yield thread.stack_low, floor
    if process.main_thread not in states:
        yield process.main_thread.stack_low, process.loaded.stack_pointer
    for exited in process.exited_threads.values():
        yield from _remains(exited)


def _remains(thread: ExitedThread) -> Iterator[Span]:
    """glibc keeps a stack for the next thread, with thread-local storage and the control block on top."""
    block = thread.thread_pointer
    end = page_up(block + _TCB_VECTOR_END)
    if not thread.stack_low < thread.stack_high <= block or block % 8:
        return
    if _core.accessible(thread.stack_low, end - thread.stack_low, PROT_READ) < end - thread.stack_low:
        return
    data = _core.read(block, end - block)
    words = memoryview(data).cast("Q").tolist()
    if words[0] != block:
        return  # the memory has been put to another use
    yield thread.stack_low, block
    is_joined = data[max(thread.tid_address - block, 0) :].startswith(_JOINED)
    is_detached = block in words[_TCB_HEADER_WORDS:]  # it is its own joiner
    if is_joined or is_detached:
        # Its argument and result are out of reach. Its vector of TLS blocks is kept for reuse.
        yield block + _TCB_VECTOR_END, end
