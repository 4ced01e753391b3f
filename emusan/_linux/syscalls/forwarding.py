"""Builds the handler for a system call that the host's kernel carries out, from a line that describes it.

A line is the call's name, a word for each argument, and after a bar some traits:

    n, i          a 64-bit or 32-bit number
    fd, tid       a descriptor; the id of a process or thread
    str           a string
    path[:N]      a file to look at, which may be redirected; argument N holds AT_SYMLINK_NOFOLLOW
    in:S, out:S   a buffer that the kernel reads or writes; S is a size, #N for argument N, or #N*SIZE
    src:N, dst:N  the same with its size in argument N, but the kernel may use only its start
    gather, scatter   an iovec array that is read from or written to; the count follows
    sized, size   an output buffer, and the pointer to its socklen_t

    opens         the result is a new descriptor
    reads, writes may wait until the first argument is ready
    blocks, sleeps    may wait; after a signal handler, only `blocks` heeds SA_RESTART

No guest pointer reaches the kernel as it is, since the same address may be mapped in the host process.
"""

from __future__ import annotations

import errno
from collections.abc import Callable
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import AT_FDCWD, AT_SYMLINK_NOFOLLOW, INT_MASK, RESTART_IF_ASKED, RESTART_UNLESS_HANDLED, as_int
from ..descriptors import hidden
from ..errors import SyscallError
from ..user_memory import NOT_USER_SPACE
from .registry import Handler, register

if TYPE_CHECKING:
    from ..process import Process
    from ..thread import Finish

# Replaces one of the arguments by what the host's kernel is to get.
_Converter = Callable[["Process", list[int]], None]


def visible(fd: int) -> int:
    """The descriptor as a C int; one of our own becomes a number that is never open."""
    fd = as_int(fd)
    return 2**31 - 1 if fd in hidden else fd


def _converter(words: list[str], index: int) -> _Converter | None:
    kind, _, detail = words[index].partition(":")
    writing = kind in ("out", "dst", "scatter")

    def descriptor(_: Process, values: list[int]) -> None:
        if values[index] & INT_MASK in hidden:
            values[index] = visible(values[index])

    def thread_id(process: Process, values: list[int]) -> None:
        if values[index] & INT_MASK in process.scheduler.threads:
            values[index] = 0

    def string(process: Process, values: list[int]) -> None:
        if values[index]:
            values[index] = _core.host_address(
                values[index], len(process.user.string(values[index])) + 1, False
            )

    def path(process: Process, values: list[int]) -> None:
        if values[index] and not (detail and values[int(detail)] & AT_SYMLINK_NOFOLLOW):
            folder = as_int(values[index - 1]) if index else AT_FDCWD
            name = process.paths.redirect(folder, process.user.string(values[index]))
            values[index] = process.user.keep(name + b"\0").address
        else:
            string(process, values)

    def vectors(process: Process, values: list[int]) -> None:
        values[index] = process.user.vectors(values[index], values[index + 1], writing)[0]

    def sized(process: Process, values: list[int]) -> None:
        if values[index]:
            size = max(as_int(int.from_bytes(_core.read(values[index + 1], 4), "little")), 0)
            values[index] = process.user.pointer(values[index], size, True)
            values[index + 1] = process.user.pointer(values[index + 1], 4, True)
        elif values[index + 1]:
            values[index + 1] = _core.host_address(values[index + 1], 4, True) if detail else 0

    if kind in ("in", "out", "src", "dst"):
        return _buffer_converter(words, index, writing)
    converters = {"fd": descriptor, "tid": thread_id, "str": string, "path": path, "sized": sized}
    return {**converters, "gather": vectors, "scatter": vectors, "n": None, "i": None, "size": None}[kind]


def _buffer_converter(words: list[str], index: int, writing: bool) -> _Converter:
    kind, _, detail = words[index].partition(":")
    first, _, factor = detail.lstrip("#").partition("*")
    number, scale = int(first), int(factor or 1)
    is_fixed = kind in ("in", "out") and not detail.startswith("#")
    is_int = not is_fixed and words[number] == "i"

    def fixed(process: Process, values: list[int]) -> None:
        values[index] = process.user.pointer(values[index], number, writing)

    def counted(process: Process, values: list[int]) -> None:
        size = (as_int(values[number]) if is_int else values[number]) * scale
        if 0 <= size < NOT_USER_SPACE:
            values[index] = process.user.pointer(values[index], size, writing)
        elif values[index]:
            values[index] = NOT_USER_SPACE

    def stream(process: Process, values: list[int]) -> None:
        if is_int and as_int(values[number]) < 0:
            raise SyscallError(errno.EINVAL)
        size = values[number] & INT_MASK if is_int else values[number]
        values[index], values[number] = process.user.stream(values[index], size, writing)

    return fixed if is_fixed else counted if kind in ("in", "out") else stream


def forward(line: str) -> Handler:
    """The handler also takes `finish`, which is given the call's result and returns the guest's."""
    signature, _, traits = line.partition("|")
    name, *words = signature.split()
    number, count = host.NUMBERS[name], len(words)
    converters: list[_Converter] | None = None
    opens = "opens" in traits
    is_transfer = "reads" in traits or "writes" in traits
    is_quick = not (is_transfer or "blocks" in traits or "sleeps" in traits)
    interrupted = RESTART_UNLESS_HANDLED if "sleeps" in traits else RESTART_IF_ASKED
    size_index = 2 if words[1:2] == ["src:2"] else None

    def handler(process: Process, *arguments: int, finish: Finish | None = None) -> int | None:
        nonlocal converters
        if converters is None:  # built late: most calls are never made, and start-up time counts
            converters = list(filter(None, (_converter(words, index) for index in range(count))))
        values = list(arguments[:count])
        for convert in converters:
            convert(process, values)
        finish = process.files.note_opened if opens else finish
        is_direct = is_quick
        if is_transfer and process.scheduler.is_shared:
            size = values[size_index] if size_index else None
            is_direct = not process.scheduler.may_wait(values[0], "writes" in traits, size)
        if not is_direct:
            return process.scheduler.blocking_call((number, *values), interrupted, finish)
        result = host.call_number(number, *values)
        if result == -errno.EINTR:
            return interrupted
        return finish(result) if finish else result

    return handler


def forward_all(table: str) -> None:
    for line in filter(None, table.splitlines()):
        register(line.split(None, 1)[0], forward(line))
