"""The content of the process's own entries in /proc."""

from __future__ import annotations

import errno
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .abi import PROT_EXEC, PROT_READ, PROT_WRITE, WORD_MASK
from .errors import SyscallError
from .host_signals import DEFAULT, IGNORE
from .memory import Mapping
from .thread import Thread

if TYPE_CHECKING:
    from .process import Process

_STAT_THREADS, _STAT_SIZE, _STAT_STACK = 17, 20, 25  # counted from the field after the name
_LIMIT_NAME_WIDTH = 26
_HEAP = Mapping(_core.HEAP_START, _core.GUEST_LIMIT, PROT_READ | PROT_WRITE, label="[heap]")


def content(process: Process, name: bytes, thread: Thread, heap: Sequence[Mapping] = (_HEAP,)) -> bytes:
    if name in (b"maps", b"smaps"):
        return b"".join(
            _maps_line(mapping, name == b"smaps") for mapping in (*process.memory.mappings, *heap)
        )
    if name in (b"cmdline", b"environ"):
        place = process.loaded.arguments if name == b"cmdline" else process.loaded.environment
        return _core.read(place.start, len(place))
    if name == b"auxv":
        return process.auxv
    if name == b"comm":
        return thread.name + b"\n"
    if name == b"mem":
        # Its offsets would be the host's addresses.
        process.warn_once("/proc/self/mem is not supported")
        raise SyscallError(errno.EACCES)
    with open(b"/proc/self/" + name, "rb") as file:
        real = file.read()
    if name == b"limits":
        return _limits(process, real)
    size = sum(
        mapping.end - mapping.start for mapping in process.memory.mappings if mapping.label != "[stack]"
    )
    count, tid = b"%d" % len(process.scheduler.threads), b"%d" % thread.tid
    if name == b"status":
        own = {b"Name": thread.name, b"Pid": tid, b"Threads": count, **_signal_lines(process, thread)}
        own[b"VmSize"] = own[b"VmPeak"] = b"%8d kB" % (size // 1024)
        lines = (line.partition(b":\t") for line in real.splitlines())
        return b"".join(key + colon + own.get(key, value) + b"\n" for key, colon, value in lines)
    fields = real.rpartition(b") ")[2].split(b" ")
    fields[_STAT_THREADS], fields[_STAT_STACK] = count, b"%d" % process.loaded.stack_pointer
    fields[_STAT_SIZE] = b"%d" % size
    return b"%b (%b) %b" % (tid, thread.name, b" ".join(fields))


def _signal_lines(process: Process, thread: Thread) -> dict[bytes, bytes]:
    handlers = list(enumerate(action.handler for action in process.signals.actions[1:]))
    sets = {
        b"SigBlk": thread.mask,
        b"SigIgn": sum(1 << bit for bit, handler in handlers if handler == IGNORE),
        b"SigCgt": sum(1 << bit for bit, handler in handlers if handler not in (DEFAULT, IGNORE)),
    }
    return {key: b"%016x" % bits for key, bits in sets.items()}


def _limits(process: Process, real: bytes) -> bytes:
    """After a heading, the lines are in the order of the limits' numbers."""
    lines = real.splitlines(keepends=True)
    for kind, values in process.limits.items():
        columns = b"".join((b"unlimited" if each == WORD_MASK else b"%d" % each).ljust(21) for each in values)
        line = lines[kind + 1]
        lines[kind + 1] = line[:_LIMIT_NAME_WIDTH] + columns + line[_LIMIT_NAME_WIDTH + len(columns) :]
    return b"".join(lines)


def _maps_line(mapping: Mapping, with_size: bool) -> bytes:
    device = inode = 0
    if mapping.path and os.path.exists(mapping.path):
        status = os.stat(mapping.path)
        device, inode = status.st_dev, status.st_ino
    letters = zip("rwx", (PROT_READ, PROT_WRITE, PROT_EXEC), strict=True)
    access = "".join(letter if mapping.prot & bit else "-" for letter, bit in letters) + "ps"[mapping.shared]
    line = f"{mapping.start:08x}-{mapping.end:08x} {access} {mapping.offset:08x} "
    line += f"{os.major(device):02x}:{os.minor(device):02x} {inode} "
    if name := mapping.path or mapping.label.replace("[bss]", ""):
        line = line.ljust(73) + name.replace("\n", "\\012")
    if with_size:
        line += f"\nSize:           {(mapping.end - mapping.start) // 1024:8} kB"
    return os.fsencode(line + "\n")
