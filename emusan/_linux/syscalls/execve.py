"""execve: the host process becomes the new program, or a new emusan that runs it."""

from __future__ import annotations

import errno
import os
import stat
import struct
from itertools import accumulate, count
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import AT_EMPTY_PATH, AT_FDCWD, AT_SYMLINK_NOFOLLOW, RESTART_ALWAYS
from ..ending import Ending, ProcessEnded
from ..errors import CannotRun, SyscallError
from ..program import Program, follow_scripts, read_images
from . import limits
from .forwarding import visible
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process

_EXECVEAT = host.NUMBERS["execveat"]
_LONGEST_STRING = 32 * 4096
_LARGEST_TOTAL = 6 << 20


def _read_strings(process: Process, array: int) -> list[bytes]:
    strings: list[bytes] = []
    total = 0
    for place in count(array, 8) if array else ():
        (address,) = process.user.unpack("<Q", place)
        if not address:
            break
        try:
            strings.append(process.user.string(address, _LONGEST_STRING))
        except SyscallError:
            raise SyscallError(errno.E2BIG) from None
        total += len(strings[-1]) + 9
        if total > _LARGEST_TOTAL:
            raise SyscallError(errno.E2BIG)
    return strings


def _host_strings(process: Process, strings: list[bytes]) -> int:
    text = process.user.keep(b"".join(string + b"\0" for string in strings))
    addresses = list(accumulate((len(string) + 1 for string in strings), initial=text.address))
    return process.user.keep(struct.pack(f"<{len(addresses)}Q", *addresses[:-1], 0)).address


def _emulable_program(process: Process, path: bytes, argv: list[bytes]) -> Program | None:
    """None leaves the verdict to the kernel."""
    try:
        program = follow_scripts(
            os.fsdecode(path), [os.fsdecode(text) for text in argv], process.paths.sysroot
        )
        read_images(program.path, process.paths.sysroot)
    except (FileNotFoundError, NotADirectoryError):
        raise  # a search of PATH makes many of these
    except (OSError, CannotRun):
        return None
    return program


def _obstacle_to_tracing(program: Program | None) -> str | None:
    if program is None:
        return "emusan cannot run it"
    if program.exec_name.startswith("/proc/self/fd/"):
        return "it has no name but a descriptor's"  # which the exec may close
    if host.IS_X86 and os.stat(program.path).st_mode & (stat.S_ISUID | stat.S_ISGID):
        return "it would lose its privileges"
    return None


def _traced_command(
    process: Process, program: Program, envp: list[bytes]
) -> tuple[bytes, list[bytes], list[bytes]] | None:
    env = dict(os.fsdecode(text).partition("=")[::2] for text in reversed(envp) if b"=" in text)
    path = program.path if "/" in program.path else f"./{program.path}"
    command = process.observer.traced_exec(path, program.argv, dict(reversed(env.items())))
    if command is None:
        return None
    host_path, argv, env = command
    env = env | limits.hand_over(process.limits)
    entries = [os.fsencode(f"{name}={value}") for name, value in env.items()]
    return os.fsencode(host_path), [os.fsencode(text) for text in argv], entries


def _replace_process(process: Process, call: tuple[int, ...], new_limits: limits.Limits) -> int:
    signals, thread = process.signals, process.current
    process.scheduler.interrupt_all()
    process.observer.before_exec()
    if process.vfork:
        process.vfork.publish()
    host.set_signal_mask(thread.mask)
    while info := signals.take(thread.mask):
        signals.host.hold(info)
    with limits.applied_to_host(new_limits):
        result = _core.NOT_STARTED if signals.is_waiting_for(thread) else _core.host_syscall(*call)
    limits.enforce(process)
    host.set_signal_mask(signals.host.mask)
    return RESTART_ALWAYS if result == _core.NOT_STARTED else result


@syscall
def sys_execveat(
    process: Process, folder: int, name: int, arguments: int, environment: int, flags: int, *_: int
) -> int:
    folder, path = visible(folder), process.user.string(name)
    if not flags & AT_SYMLINK_NOFOLLOW and path.endswith(b"exe"):
        path = process.paths.redirect(folder, path)
    argv, envp = _read_strings(process, arguments) or [b""], _read_strings(process, environment)
    full_path = path
    if folder != AT_FDCWD and not path.startswith(b"/") and (path or flags & AT_EMPTY_PATH):
        full_path = os.path.join(os.fsencode(process.paths.of_descriptor(folder)), path).rstrip(b"/")
        if not os.path.exists(full_path):
            full_path = (b"/proc/self/fd/%d/%b" % (folder, path)).rstrip(b"/")
    program = _emulable_program(process, full_path, argv)
    if process.contained and not process.is_forked_child:
        if program is None:
            return -errno.ENOEXEC if os.access(full_path, os.X_OK) else -errno.EACCES
        process.observer.exec_unchecked(os.fsdecode(full_path))
        raise ProcessEnded(Ending(0, None))
    obstacle = _obstacle_to_tracing(program)
    traced = _traced_command(process, program, envp) if program and not obstacle else None
    if traced:
        folder, flags = AT_FDCWD, 0
        path, argv, envp = traced
    name = process.user.keep(path + b"\0").address
    call = (_EXECVEAT, folder, name, _host_strings(process, argv), _host_strings(process, envp), flags)
    if traced:
        return _replace_process(process, call, {})
    process.observer.exec_unchecked(os.fsdecode(full_path), obstacle)
    failure = _replace_process(process, call, process.limits)
    process.observer.exec_unchecked(None)
    return failure


@syscall
def sys_execve(process: Process, name: int, arguments: int, environment: int, *_: int) -> int:
    return sys_execveat(process, AT_FDCWD, name, arguments, environment, 0)
