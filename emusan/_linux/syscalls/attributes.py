"""System calls that read or set attributes of the process: limits, names, credentials and the like."""

from __future__ import annotations

import errno
import os
import struct
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import INT_MASK, PROT_READ, PROT_WRITE, USER_SPACE_END, as_int
from ..errors import SyscallError
from .forwarding import forward
from .registry import register, syscall

if TYPE_CHECKING:
    from ..process import Process


@syscall
def sys_uname(process: Process, address: int, *_: int) -> int:
    names = host.Buffer(6 * 65)
    host.call("uname", names.address)
    data = names.read()
    process.user.write(address, data if host.IS_X86 else data[:260] + b"x86_64".ljust(65, b"\0") + data[325:])
    return 0


@syscall
def sys_arch_prctl(process: Process, code: int, address: int, *_: int) -> int:
    setters = {0x1001: _core.GS_BASE, 0x1002: _core.FS_BASE}
    getters = {0x1003: _core.FS_BASE, 0x1004: _core.GS_BASE}
    code = as_int(code)
    if code in getters:
        process.user.pack("<Q", address, _core.get_register(getters[code]))
    elif code not in setters:
        return -errno.EINVAL
    elif address >= USER_SPACE_END:
        return -errno.EPERM
    else:
        _core.set_register(setters[code], address)
    return 0


_PR_SET_NAME, _PR_GET_NAME, _PR_GET_TID_ADDRESS = 15, 16, 40
_PR_GET_TSC, _PR_TSC_ENABLE = 25, 1
_PR_SET_VMA, _PR_GET_AUXV = 0x53564D41, 0x41555856
_PRCTL_WITH_VALUES = {1, 3, 4, 7, 8, 21, 23, 24, 27, 28, 29, 30, 36, 38, 39, 41, 42, 47, 52, 53, 0x59616D61}
_PRCTL_WITH_RESULT = {2, 37}  # PR_GET_PDEATHSIG, PR_GET_CHILD_SUBREAPER


@syscall
def sys_prctl(process: Process, option: int, argument: int, *rest: int) -> int:
    option &= INT_MASK
    if option in _PRCTL_WITH_VALUES:
        return host.call("prctl", option, argument, *rest[:3])
    if option in _PRCTL_WITH_RESULT:
        return host.call("prctl", option, process.user.pointer(argument, 4, True))
    if option == _PR_SET_NAME:
        process.rename(process.current, _core.read_string(argument, 15))
    elif option == _PR_GET_NAME:
        process.user.write(argument, process.current.name.ljust(16, b"\0"))
    elif option == _PR_GET_TID_ADDRESS:
        process.user.pack("<Q", argument, process.current.clear_tid_address)
    elif option == _PR_GET_TSC:
        process.user.pack("<i", argument, _PR_TSC_ENABLE)
    elif option == _PR_GET_AUXV:
        process.user.write(argument, process.auxv[: rest[0]])
        return len(process.auxv)
    elif option != _PR_SET_VMA:
        process.warn_once(f"prctl option {option} is not supported")
        return -errno.EINVAL
    return 0


def _before_credentials_change(process: Process) -> None:
    process.scheduler.helpers.retire()
    process.observer.may_lose_files()


def _register_credential_call(line: str) -> None:
    handler = forward(line)

    def change(process: Process, *arguments: int) -> int | None:
        _before_credentials_change(process)
        return handler(process, *arguments)

    register(line.split()[0], change)


for _line in (
    *("setuid i", "setgid i", "setfsuid i", "setfsgid i", "setreuid i i", "setregid i i"),
    *("setresuid i i i", "setresgid i i i", "setgroups i in:#0*4", "unshare n", "setns fd i"),
    "chroot str",
):
    _register_credential_call(_line)


def _capabilities(process: Process, name: str, header: int, data: int) -> int:
    version_1 = 0x19980330
    version, pid = process.user.unpack("<Ii", header)
    own = host.Buffer(struct.pack("<Ii", version, 0 if pid in process.scheduler.threads else pid))
    pointer = process.user.pointer(data, 12 if version == version_1 else 24, name == "capget")
    result = host.call(name, own.address, pointer)
    if own.read()[:4] != version.to_bytes(4, "little"):
        _core.write(header, own.read()[:4])
    return result


@syscall
def sys_capget(process: Process, header: int, data: int, *_: int) -> int:
    return _capabilities(process, "capget", header, data)


@syscall
def sys_capset(process: Process, header: int, data: int, *_: int) -> int:
    _before_credentials_change(process)
    return _capabilities(process, "capset", header, data)


@syscall
def sys_mount(process: Process, source: int, target: int, kind: int, flags: int, data: int, *_: int) -> int:
    # The kernel reads a whole page of `data`, which is text for every common file system.
    texts = [
        process.user.string(each).ljust(4097, b"\0") if each else b"" for each in (source, target, kind, data)
    ]
    *names, options = (process.user.keep(text).address if text else 0 for text in texts)
    return host.call("mount", *names, flags, options)


def _copy_within_process(process: Process, arguments: tuple[int, ...], to_remote: bool) -> int:
    """Programs use these on themselves, to try an address without a fault."""
    pid, local, local_count, remote, remote_count, flags = arguments
    if as_int(pid) != os.getpid() and as_int(pid) not in process.scheduler.threads:
        process.warn_once(f"{process.user.call_name} is not supported on another process")
        raise SyscallError(errno.ENOSYS)
    vectors = process.user.vectors(local, local_count, not to_remote)[0]
    if remote_count > 1024:
        raise SyscallError(errno.EINVAL)
    words: list[int] = []
    for address, size in struct.iter_unpack("<QQ", process.user.read(remote, 16 * remote_count)):
        usable = _core.accessible(address, size, PROT_WRITE if to_remote else PROT_READ)
        if to_remote and process.user.watcher:
            process.user.watcher.may_be_written(address, usable, True)
        words += (_core.host_address(address, usable, to_remote), usable) if usable else (0, min(size, 1))
        if usable < size:
            break
    ranges = host.Buffer(struct.pack(f"<{len(words)}Q", *words))
    return host.call(
        process.user.call_name, os.getpid(), vectors, local_count, ranges.address, len(words) // 2, flags
    )


@syscall
def sys_process_vm_readv(process: Process, *arguments: int) -> int:
    return _copy_within_process(process, arguments, False)


@syscall
def sys_process_vm_writev(process: Process, *arguments: int) -> int:
    return _copy_within_process(process, arguments, True)
