"""System V shared memory, semaphores and messages, and POSIX message notification."""

from __future__ import annotations

import errno
import struct
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import PAGE, PROT_EXEC, PROT_READ, PROT_WRITE, RESTART_UNLESS_HANDLED, as_int, page_down, page_up
from ..errors import SyscallError
from ..memory import Mapping
from .forwarding import forward
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process

_IPC_RMID, _IPC_SET, _IPC_STAT, _IPC_INFO = range(4)
_SHM_RDONLY, _SHM_RND, _SHM_REMAP, _SHM_EXEC = 0o10000, 0o20000, 0o40000, 0o100000
_GETALL, _SETVAL, _SETALL = 13, 16, 17
_SEMID_SIZE = 104
_SEGMENT = "[SysV segment {:#x}]"

# By command, the size of its buffer: 0 for none, and negative for one that the kernel reads.
_SHM_COMMANDS = {_IPC_RMID: 0, _IPC_SET: -112, _IPC_STAT: 112, _IPC_INFO: 72}
_SHM_COMMANDS |= {11: 0, 12: 0, 13: 112, 14: 48, 15: 112}  # SHM_LOCK to SHM_STAT_ANY
_MSG_COMMANDS = {_IPC_RMID: 0, _IPC_SET: -120, _IPC_STAT: 120, _IPC_INFO: 32, 11: 120, 12: 32, 13: 120}
_SEM_COMMANDS = {_IPC_RMID: 0, _IPC_SET: -_SEMID_SIZE, _IPC_INFO: 40, 11: 0, 12: 0, 14: 0, 15: 0, 19: 40}
_SEM_STATUS_COMMANDS = (_IPC_STAT, 18, 20)


def _buffer(process: Process, sizes: dict[int, int], command: int, address: int) -> int:
    size = sizes.get(as_int(command))
    if size is None:
        raise SyscallError(errno.EINVAL)
    return process.user.pointer(address, abs(size), size > 0)


@syscall
def sys_shmctl(process: Process, segment: int, command: int, address: int, *_: int) -> int:
    return host.call("shmctl", segment, command, _buffer(process, _SHM_COMMANDS, command, address))


@syscall
def sys_msgctl(process: Process, queue: int, command: int, address: int, *_: int) -> int:
    return host.call("msgctl", queue, command, _buffer(process, _MSG_COMMANDS, command, address))


@syscall
def sys_semctl(process: Process, group: int, index: int, command: int, argument: int, *_: int) -> int:
    command = as_int(command)
    if command in (*_SEM_STATUS_COMMANDS, _GETALL, _SETALL):
        status = host.Buffer(_SEMID_SIZE)
        asked = command if command in _SEM_STATUS_COMMANDS else _IPC_STAT
        result = host.checked(host.call("semctl", group, 0, asked, status.address))
        data = host.semaphore_status_to_guest(status.read())
        if command == asked:
            process.user.write(argument, data)
            return result
        argument = process.user.pointer(
            argument, 2 * struct.unpack_from("<80xQ", data)[0], command == _GETALL
        )
    elif command != _SETVAL:
        argument = _buffer(process, _SEM_COMMANDS, command, argument)
    return host.call("semctl", group, index, command, argument)


def _message(process: Process, address: int, size: int, receiving: bool) -> int:
    if size >= 2**63:
        raise SyscallError(errno.EINVAL)
    return process.user.pointer(address, size + 8, receiving)


@syscall
def sys_msgsnd(process: Process, queue: int, address: int, size: int, flags: int, *_: int) -> int | None:
    call = (host.NUMBERS["msgsnd"], queue, _message(process, address, size, False), size, flags)
    return process.scheduler.blocking_call(call, RESTART_UNLESS_HANDLED)


@syscall
def sys_msgrcv(
    process: Process, queue: int, address: int, size: int, kind: int, flags: int, *_: int
) -> int | None:
    call = (host.NUMBERS["msgrcv"], queue, _message(process, address, size, True), size, kind, flags)
    return process.scheduler.blocking_call(call, RESTART_UNLESS_HANDLED)


@syscall
def sys_shmat(process: Process, segment: int, address: int, flags: int, *_: int) -> int:
    status = host.Buffer(112)
    host.checked(host.call("shmctl", segment, _IPC_STAT, status.address))
    size = page_up(struct.unpack_from("<48xQ", status.read())[0])
    start = page_down(address) if flags & _SHM_RND else address
    if not start:
        start = process.memory.choose_address(size)
    elif start % PAGE or not (flags & _SHM_REMAP or process.memory.is_free(start, start + size)):
        return -errno.EINVAL
    prot = PROT_READ | (0 if flags & _SHM_RDONLY else PROT_WRITE) | (PROT_EXEC if flags & _SHM_EXEC else 0)
    process.memory.map(Mapping(start, start + size, prot, shared=True, label=_SEGMENT.format(start)))
    place = _core.host_address(start, size, False)
    result = host.call("shmat", segment, place, flags & _SHM_RDONLY | _SHM_REMAP)
    if result < 0:
        process.memory.unmap(start, start + size)
    return result if result < 0 else start


@syscall
def sys_shmdt(process: Process, address: int, *_: int) -> int:
    label, end = _SEGMENT.format(address), address
    while (part := process.memory.find(end)) and part.label == label:
        end = part.end
    if end == address:
        return -errno.EINVAL
    process.memory.unmap(address, end)
    return 0


_mq_notify = forward("mq_notify fd in:64")


@syscall
def sys_mq_notify(process: Process, fd: int, address: int, *_: int) -> int | None:
    if not address:
        return _mq_notify(process, fd, 0)
    cookie, socket, kind = process.user.unpack("<Qii", address)
    if kind != 2:
        return _mq_notify(process, fd, address)
    # SIGEV_THREAD: the value points to bytes that the kernel sends back over a netlink socket.
    event = host.Buffer(struct.pack("<Qii48x", process.user.pointer(cookie, 32, False), socket, kind))
    return host.call("mq_notify", fd, event.address)
