"""The content of the process's own entries in /proc."""

from __future__ import annotations

import errno
import os
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .abi import PROT_EXEC, PROT_READ, PROT_WRITE
from .errors import SyscallError
from .memory import Mapping
from .thread import Thread

if TYPE_CHECKING:
    from .process import Process

_STAT_THREADS, _STAT_STACK = 17, 25  # counted from the field after the name


def content(process: Process, name: bytes, thread: Thread) -> bytes:
    if name in (b"maps", b"smaps"):
        return b"".join(_maps_line(mapping, name == b"smaps") for mapping in _joined(process.memory.mappings))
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
    count = b"%d" % len(process.threads)
    if name == b"status":
        lines = real.splitlines(keepends=True)
        return b"".join(b"Threads:\t%b\n" % count if line.startswith(b"Threads:") else line for line in lines)
    head, _, tail = real.rpartition(b") ")
    fields = tail.split(b" ")
    fields[_STAT_THREADS], fields[_STAT_STACK] = count, b"%d" % process.loaded.stack_pointer
    return head + b") " + b" ".join(fields)


def _joined(mappings: list[Mapping]) -> list[Mapping]:
    joined: list[Mapping] = []
    for mapping in mappings:
        last = joined[-1] if joined else None
        if last and mapping == last._replace(
            start=last.end, end=mapping.end, offset=last.offset + last.end - last.start if last.path else 0
        ):
            joined[-1] = last._replace(end=mapping.end)
        else:
            joined.append(mapping)
    return [*joined, Mapping(_core.HEAP_START, _core.GUEST_LIMIT, PROT_READ | PROT_WRITE, label="[heap]")]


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
