"""Only the ioctl requests whose argument is understood reach the kernel: others may hold pointers."""

from __future__ import annotations

import errno
import functools
import struct
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

from .. import host
from ..abi import INT_MASK
from .forwarding import forward, visible
from .registry import syscall

if TYPE_CHECKING:
    from ..process import Process

# For each kind of argument, in the notation of `forwarding`, the requests that take it.
_KINDS = {
    # TCXONC, TCFLSH, TIOCEXCL, TIOCNXCL, TIOCSCTTY, TIOCCONS, TIOCNOTTY, TIOCSBRK, TIOCCBRK, FIONCLEX,
    # FIOCLEX, TIOCSIG, BLKFLSBUF, TUNSETPERSIST
    "n": "540A 540B 540C 540D 540E 541D 5422 5427 5428 5450 5451 40045436 1261 400454CB",
    "n | blocks": "5409 5425",  # TCSBRK, TCSBRKP
    "n | opens": "5441",  # TIOCGPTPEER
    "fd": "40049409",  # FICLONE
    "in:1": "5412",  # TIOCSTI
    "out:1": "4B33",  # KDGKBTYPE
    # TIOCSPGRP, TIOCMBIS, TIOCMBIC, TIOCMSET, TIOCSSOFTCAR, TIOCPKT, FIONBIO, TIOCSETD, FIOASYNC,
    # TIOCSPTLCK, FIOSETOWN, SIOCSPGRP, FS_IOC_SETFLAGS
    "in:4": "5410 5416 5417 5418 541A 5420 5421 5423 5452 40045431 8901 8902 40086602",
    # TIOCGPGRP, TIOCOUTQ, TIOCMGET, TIOCGSOFTCAR, FIONREAD, TIOCGETD, TIOCGSID, FIOGETOWN, SIOCGPGRP,
    # SIOCATMARK, SIOCOUTQNSD, FS_IOC_GETFLAGS, FS_IOC_GETVERSION, FIGETBSZ, BLKROGET, BLKSSZGET, BLKIOMIN,
    # BLKIOOPT, BLKPBSZGET, BLKBSZGET
    "out:4": "540F 5411 5415 5419 541B 5424 5429 8903 8904 8905 894B 80086601 80087601 2 125E 1268 1278 1279 "
    "127B 80081270",
    "in:8": "5414",  # TIOCSWINSZ
    "out:8": "5413 5460 1260",  # TIOCGWINSZ, FIOQSIZE, BLKGETSIZE
    "out:16": "8906 8907",  # SIOCGSTAMP, SIOCGSTAMPNS
    "out:18": "5405",  # TCGETA
    "in:18 | blocks": "5406 5407 5408",
    "in:28": "401C5820",  # FS_IOC_FSSETXATTR
    "in:32": "4020940D",  # FICLONERANGE
    "out:36": "5401",  # TCGETS
    "in:36": "5402",
    "in:36 | blocks": "5403 5404",
    "in:44 | blocks": "402C542B 402C542C 402C542D",  # TCSETS2
    # The SIOCGIF and SIOCSIF requests whose struct ifreq holds no pointer, and TUNSETIFF
    "out:40": "8910 8913 8914 8915 8916 8917 8918 8919 891A 891B 891C 891D 891E 8921 8922 8924 8927 8933 "
    "8942 8943 8970 400454CA",
    "out:72": "541E",  # TIOCGSERIAL
    "in:72": "541F",
}
_REQUESTS = {int(request, 16): kind for kind, requests in _KINDS.items() for request in requests.split()}
_ALTERS_DESCRIPTOR = (0x5421, 0x5450, 0x5451, 0x5452)
_SIOCGIFCONF, _FS_IOC_FIEMAP = 0x8912, 0xC020660B
_DIRECTION_READ = 2
_LARGEST_ARGUMENT = 1 << 14

_handler_for = functools.cache(forward)


@syscall
def sys_ioctl(process: Process, fd: int, request: int, argument: int, *_: int) -> int | None:
    fd, request = visible(fd), request & INT_MASK
    if request in _REQUESTS:
        result = _handler_for(f"ioctl fd i {_REQUESTS[request]}")(process, fd, request, argument)
        if request in _ALTERS_DESCRIPTOR and result == 0:
            process.files.note_altered(fd)
        return result
    if request == _SIOCGIFCONF:
        return _list_interfaces(process, fd, argument)
    if request == _FS_IOC_FIEMAP:
        (extents,) = struct.unpack("<24xI4x", _core.read(argument, 32))
        return host.call("ioctl", fd, request, process.user.pointer(argument, 32 + 56 * extents, True))
    if request >> 30 == _DIRECTION_READ:
        # The number says that the kernel only writes, and how much. In case it lies, the buffer is ours.
        answer = host.Buffer(_LARGEST_ARGUMENT)
        result = host.checked(host.call("ioctl", fd, request, answer.address))
        process.user.write(argument, answer.read()[: request >> 16 & (_LARGEST_ARGUMENT - 1)])
        return result
    host.checked(host.call("fcntl", fd, 1))
    process.warn_once(f"ioctl request {request:#x} is not supported")
    return -errno.ENOTTY


def _list_interfaces(process: Process, fd: int, address: int) -> int:
    size, array = process.user.unpack("<i4xQ", address)
    size = max(size, 0)
    request = host.Buffer(struct.pack("<i4xQ", size, process.user.pointer(array, size, True)))
    host.checked(host.call("ioctl", fd, _SIOCGIFCONF, request.address))
    _core.write(address, request.read()[:4])
    return 0
