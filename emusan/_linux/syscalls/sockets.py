"""Socket calls whose arguments hold further pointers or descriptors, or whose flags decide if they wait."""

from __future__ import annotations

import errno
import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import INT_MASK, as_int
from ..descriptors import hidden
from ..errors import SyscallError
from ..thread import Finish
from .files import note_pair
from .forwarding import forward, visible
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process

_MSG_DONTWAIT, _MSG_WAITALL = 0x40, 0x100
_SOL_IP, _SOL_SOCKET, _SOL_TCP, _SOL_IPV6 = 0, 1, 6, 41
_SOL_SCTP, _SOL_PACKET, _SOL_RDS, _SOL_XDP = 132, 263, 276, 283
_SCM_RIGHTS = 1
_FILTER_OPTIONS = ((_SOL_SOCKET, 26), (_SOL_SOCKET, 51))  # SO_ATTACH_FILTER, SO_ATTACH_REUSEPORT_CBPF
_HEADER = struct.Struct("<QI4xQQQQI4x")
_MULTI_HEADER_SIZE = _HEADER.size + 8
_MOST_MESSAGES = 1024
_LARGEST_ADDRESS = 128

_sendto = {
    True: forward("sendto fd src:2 n i in:#5 i"),
    False: forward("sendto fd src:2 n i in:#5 i | writes"),
}
_recvfrom = {
    flag: forward(f"recvfrom fd dst:2 n i sized size | {trait}")
    for flag, trait in [(0, "reads"), (_MSG_WAITALL, "blocks"), (_MSG_DONTWAIT, "")]
}
_setsockopt = forward("setsockopt fd i i in:#4 i")
_getsockopt = forward("getsockopt fd i i sized:always size")


@syscall
def sys_socketpair(process: Process, domain: int, kind: int, protocol: int, address: int, *_: int) -> int:
    pointer = process.user.pointer(address, 8, True)
    return note_pair(process, address, host.call("socketpair", domain, kind, protocol, pointer))


@syscall
def sys_sendto(process: Process, *arguments: int) -> int | None:
    return _sendto[bool(arguments[3] & _MSG_DONTWAIT)](process, *arguments)


@syscall
def sys_recvfrom(process: Process, *arguments: int) -> int | None:
    return _recvfrom[arguments[3] & _MSG_DONTWAIT or arguments[3] & _MSG_WAITALL](process, *arguments)


def _refuse_if_indirect(process: Process, level: int, option: int) -> None:
    """Some options hold pointers, or are larger than their stated size."""
    is_firewall = level in (_SOL_IP, _SOL_IPV6) and (
        option in (64, 65) or (level == _SOL_IP and option >= 96)
    )
    is_listed = (level, option) in (*_FILTER_OPTIONS, (_SOL_TCP, 35), (_SOL_SCTP, 111), (_SOL_PACKET, 22))
    if is_firewall or is_listed or level in (_SOL_XDP, _SOL_RDS):
        process.warn_once(f"socket option {option} of level {level} is not supported")
        raise SyscallError(errno.ENOPROTOOPT)


@syscall
def sys_setsockopt(
    process: Process, fd: int, level: int, option: int, value: int, size: int, *_: int
) -> int | None:
    level, option = as_int(level), as_int(option)
    if (level, option) in _FILTER_OPTIONS and as_int(size) == 16:
        count, code = process.user.unpack("<H6xQ", value)
        program = host.Buffer(struct.pack("<H6xQ", count, process.user.pointer(code, 8 * count, False)))
        return host.call("setsockopt", visible(fd), level, option, program.address, 16)
    _refuse_if_indirect(process, level, option)
    return _setsockopt(process, fd, level, option, value, size)


@syscall
def sys_getsockopt(
    process: Process, fd: int, level: int, option: int, value: int, size: int, *_: int
) -> int | None:
    _refuse_if_indirect(process, as_int(level), as_int(option))
    return _getsockopt(process, fd, level, option, value, size)


def _passed_descriptors(control: bytes) -> Iterator[int]:
    offset = 0
    while offset + 16 <= len(control):
        length, level, kind = struct.unpack_from("<Qii", control, offset)
        if not 16 <= length <= len(control) - offset:
            return
        if (level, kind) == (_SOL_SOCKET, _SCM_RIGHTS):
            yield from struct.unpack_from(f"<{(length - 16) // 4}i", control, offset + 16)
        offset += (length + 7) & -8


def _translate_header(process: Process, address: int, receiving: bool) -> tuple[bytes, int]:
    """The host's version of a struct msghdr, and the size of its data."""
    user = process.user
    name, name_size, vectors, count, control, control_size, flags = user.unpack(_HEADER.format, address)
    if name and as_int(name_size) < 0:
        raise SyscallError(errno.EINVAL)
    if count > _MOST_MESSAGES:
        raise SyscallError(errno.EMSGSIZE)
    name_size = min(name_size, _LARGEST_ADDRESS)
    if (
        not receiving
        and control_size < 1 << 20
        and not hidden.isdisjoint(_passed_descriptors(_core.read(control, control_size)))
    ):
        raise SyscallError(errno.EBADF)
    vectors, size = user.vectors(vectors, count, receiving)
    name, control = user.pointer(name, name_size, receiving), user.pointer(control, control_size, receiving)
    return _HEADER.pack(name, name_size, vectors, count, control, control_size, flags), size


def _store_received(process: Process, address: int, header: bytes) -> None:
    name, _, _, _, _, control_size, _ = _HEADER.unpack_from(header)
    if name:
        _core.write(address + 8, header[8:12])
    _core.write(address + 40, header[40:52])
    control = int.from_bytes(_core.read(address + 32, 8), "little")
    for fd in _passed_descriptors(_core.read(control, control_size) if control else b""):
        process.files.note_received(fd)


def _transfer(
    process: Process, call: tuple[int, ...], flags: int, sent_size: int | None, finish: Finish
) -> int | None:
    """`sent_size` is None when receiving."""
    is_direct = flags & _MSG_DONTWAIT or (
        process.scheduler.is_shared
        and not flags & _MSG_WAITALL
        and not process.scheduler.may_wait(call[1], sent_size is not None, sent_size)
    )
    return (
        finish(host.call_number(*call)) if is_direct else process.scheduler.blocking_call(call, finish=finish)
    )


@syscall
def sys_sendmsg(process: Process, fd: int, address: int, flags: int, *_: int) -> int | None:
    header, size = _translate_header(process, address, False)
    call = (host.NUMBERS["sendmsg"], visible(fd), process.user.keep(header).address, flags)
    return _transfer(process, call, flags, size, int)


@syscall
def sys_recvmsg(process: Process, fd: int, address: int, flags: int, *_: int) -> int | None:
    header = process.user.keep(_translate_header(process, address, True)[0])

    def finish(result: int) -> int:
        if result >= 0:
            _store_received(process, address, header.read())
        return result

    return _transfer(
        process, (host.NUMBERS["recvmsg"], visible(fd), header.address, flags), flags, None, finish
    )


def _transfer_many(
    process: Process, name: str, fd: int, address: int, count: int, flags: int, timeout: int
) -> int | None:
    receiving = name == "recvmmsg"
    count = min(count & INT_MASK, _MOST_MESSAGES)
    offsets = range(0, count * _MULTI_HEADER_SIZE, _MULTI_HEADER_SIZE)
    translated = [_translate_header(process, address + offset, receiving)[0] + bytes(8) for offset in offsets]
    headers = process.user.keep(b"".join(translated))

    def finish(result: int) -> int:
        data = headers.read()
        for offset in offsets[: max(result, 0)]:
            _core.write(address + offset + _HEADER.size, data[offset + _HEADER.size :][:4])
            if receiving:
                _store_received(process, address + offset, data[offset : offset + _HEADER.size])
        return result

    limit = process.user.pointer(timeout, 16, True)
    call = (host.NUMBERS[name], visible(fd), headers.address, count, flags, limit)
    return _transfer(process, call, flags | _MSG_WAITALL, None, finish)


@syscall
def sys_sendmmsg(process: Process, fd: int, address: int, count: int, flags: int, *_: int) -> int | None:
    return _transfer_many(process, "sendmmsg", fd, address, count, flags, 0)


@syscall
def sys_recvmmsg(
    process: Process, fd: int, address: int, count: int, flags: int, timeout: int, *_: int
) -> int | None:
    return _transfer_many(process, "recvmmsg", fd, address, count, flags, timeout)
