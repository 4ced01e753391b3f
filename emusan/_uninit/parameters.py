"""What the kernel examines of a system call's parameters, besides its strings and the data that it sends."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence

from emusan._shadow_runtime import _core

Span = tuple[int, int]  # an address and a size
_Arguments = Sequence[int]

# The size of each argument. Those that count only for some commands or flags are left out.
_CALLS_BY_SIZES = {
    "4": "close dup fsync fdatasync fchdir umask exit exit_group alarm setuid setgid getpgid getsid "
    "epoll_create epoll_create1 eventfd inotify_init1 syncfs timer_delete prctl",
    "8": "brk chdir rmdir unlink chroot pipe uname time times sysinfo set_tid_address shmdt clone",
    "44": "dup2 kill tkill listen shutdown flock fchmod setpgid getpriority setreuid setregid eventfd2 "
    "timerfd_create inotify_rm_watch msgget fcntl ioctl",
    "48": "fstat fstatfs ftruncate getrlimit setrlimit getrusage getitimer getgroups setgroups clock_gettime "
    "clock_getres timerfd_gettime arch_prctl",
    "84": "open creat access mkdir chmod pipe2 memfd_create futex",
    "88": "stat lstat statfs rename link symlink truncate getcwd munmap nanosleep gettimeofday utime utimes "
    "sigaltstack rt_sigsuspend rt_sigpending mlock munlock set_robust_list",
    "444": "epoll_ctl socket dup3 tgkill fchown setpriority setresuid setresgid semget shmctl msgctl semctl",
    "484": "lseek openat mkdirat unlinkat fchmodat faccessat bind connect sendmsg recvmsg getdents "
    "getdents64 inotify_add_watch shmget shmat semop",
    "488": "read write readv writev accept getsockname getpeername setitimer",
    "448": "sched_getaffinity sched_setaffinity",
    "844": "poll chown lchown",
    "884": "readlink madvise msync getrandom mprotect",
    "888": "execve mincore",
    "4448": "socketpair",
    "4488": "clock_nanosleep timerfd_settime timer_settime prlimit64 sendfile fallocate",
    "4844": "epoll_wait epoll_pwait faccessat2 sendmmsg recvmmsg",
    "4848": "wait4 renameat",
    "4884": "newfstatat readlinkat utimensat accept4 sendto recvfrom msgsnd",
    "4888": "pread64 pwrite64 preadv pwritev rt_sigaction rt_sigprocmask",
    "8488": "ppoll",
    "8884": "mremap",
    "44484": "setsockopt",
    "44488": "getsockopt",
    "48448": "statx",
    "48888": "select pselect6",
    "884448": "mmap",
}
ARGUMENT_SIZES = {
    name: tuple(map(int, sizes)) for sizes, names in _CALLS_BY_SIZES.items() for name in names.split()
}

_MOST_ITEMS = 1 << 16
_AF_UNIX, _AF_INET, _AF_INET6, _AF_NETLINK = 1, 2, 10, 16
_EPOLL_CTL_DEL = 2
_LOCK_COMMANDS = (5, 6, 7, 36, 37, 38)
_UTIME_NOW, _UTIME_OMIT = (1 << 30) - 1, (1 << 30) - 2
_SS_DISABLE = 2


def _number(address: int, size: int) -> int:
    return int.from_bytes(_core.read(address, size), "little", signed=True)


def _int(value: int) -> int:
    return value & 0xFFFFFFFF


def _fields(index: int, *fields: Span) -> Callable[[_Arguments], Iterator[Span]]:
    """Parts of the struct that an argument may point to, by offset and size."""
    return lambda arguments: ((arguments[index] + at, size) for at, size in fields if arguments[index])


def _socket_address(address: int, size: int) -> Iterator[Span]:
    if not address or size < 2:
        return
    yield address, 2
    family = _number(address, 2)
    if family == _AF_UNIX and size > 2:
        # A name in the abstract namespace begins with a NUL, and has none at its end.
        path = _core.read_string(address + 2, size - 2)
        yield address + 2, min(len(path) + 1, size - 2)
    elif family in (_AF_INET, _AF_INET6, _AF_NETLINK):
        start, end = {_AF_INET: (2, 8), _AF_INET6: (2, 28), _AF_NETLINK: (4, 12)}[family]
        yield address + start, max(min(size, end) - start, 0)


def _poll(arguments: _Arguments) -> Iterator[Span]:
    start, size = arguments[0], 8 * min(_int(arguments[1]), _MOST_ITEMS)
    offset = 0
    while (offset := (offset + _core.first_unset(start + offset, size - offset)) & -8) < size:
        yield start + offset, 4 if _number(start + offset, 4) < 0 else 6
        offset += 8


def _select(arguments: _Arguments) -> Iterator[Span]:
    yield from ((each, _int(arguments[0]) // 8) for each in arguments[1:4] if each)
    yield from _fields(4, (0, 16))(arguments)


def _message(arguments: _Arguments) -> Iterator[Span]:
    """A struct msghdr. Its control data is left out, for the padding in it."""
    header = arguments[1]
    yield from ((header, 8), (header + 16, 32))
    if _number(header, 8):
        yield header + 8, 4
    yield _number(header + 16, 8), 16 * min(_number(header + 24, 8), _MOST_ITEMS)


def _sent_message(arguments: _Arguments) -> Iterator[Span]:
    yield from _message(arguments)
    yield from _socket_address(_number(arguments[1], 8), _number(arguments[1] + 8, 4))


def _file_times(arguments: _Arguments) -> Iterator[Span]:
    for time in (arguments[2], arguments[2] + 16) if arguments[2] else ():
        yield (time + 8, 8) if _number(time + 8, 8) in (_UTIME_NOW, _UTIME_OMIT) else (time, 16)


def _alternate_stack(arguments: _Arguments) -> Iterator[Span]:
    if stack := arguments[0]:
        yield stack + 8, 4
        yield from () if _number(stack + 8, 4) == _SS_DISABLE else ((stack, 8), (stack + 16, 8))


def _lock(arguments: _Arguments) -> Iterator[Span]:
    return _fields(2, (0, 4), (8, 16))(arguments) if _int(arguments[1]) in _LOCK_COMMANDS else iter(())


def _watched_events(arguments: _Arguments) -> Iterator[Span]:
    return iter(()) if _int(arguments[1]) == _EPOLL_CTL_DEL else _fields(3, (0, 4))(arguments)


def _signal_action(arguments: _Arguments) -> Iterator[Span]:
    return _fields(1, (0, 8), (8, 4), (24, 8))(arguments)


def _counted(
    pointer: int, count: int, size: int = 1, extra: int = 0
) -> Callable[[_Arguments], Iterator[Span]]:
    return lambda arguments: iter([(arguments[pointer], _int(arguments[count]) * size + extra)])


_EXAMINED: dict[str, Callable[[_Arguments], Iterator[Span]]] = {
    **dict.fromkeys(("bind", "connect"), lambda arguments: _socket_address(arguments[1], _int(arguments[2]))),
    "sendto": lambda arguments: _socket_address(arguments[4], _int(arguments[5])),
    "sendmsg": _sent_message,
    "recvmsg": _message,
    **dict.fromkeys(("accept", "accept4", "getsockname", "getpeername"), _fields(2, (0, 4))),
    "getsockopt": _fields(4, (0, 4)),
    "recvfrom": _fields(5, (0, 4)),
    # Larger options are structs, which may have padding.
    "setsockopt": lambda arguments: iter([(arguments[3], min(_int(arguments[4]), 2))]),
    **dict.fromkeys(("readv", "writev", "preadv", "pwritev", "preadv2", "pwritev2"), _counted(1, 2, 16)),
    **dict.fromkeys(("poll", "ppoll"), _poll),
    **dict.fromkeys(("select", "pselect6"), _select),
    "epoll_ctl": _watched_events,
    "fcntl": _lock,
    "nanosleep": _fields(0, (0, 16)),
    "clock_nanosleep": _fields(2, (0, 16)),
    "setitimer": _fields(1, (0, 32)),
    **dict.fromkeys(("timer_settime", "timerfd_settime"), _fields(2, (0, 32))),
    "utimensat": _file_times,
    "setrlimit": _fields(1, (0, 16)),
    "prlimit64": _fields(2, (0, 16)),
    "rt_sigaction": _signal_action,
    "rt_sigprocmask": _fields(1, (0, 8)),
    "rt_sigsuspend": _fields(0, (0, 8)),
    "sigaltstack": _alternate_stack,
    "sched_setaffinity": _counted(2, 1),
    "setgroups": _counted(1, 0, 4),
    "msgsnd": _counted(1, 2, extra=8),
    "mq_timedsend": _counted(1, 2),
    "semop": _counted(1, 2, 6),
    **dict.fromkeys(("setxattr", "lsetxattr", "fsetxattr"), _counted(2, 3)),
}


def examined_memory(name: str, arguments: _Arguments) -> Iterator[Span]:
    """It ends early at a bad pointer, for which the call will fail."""
    with contextlib.suppress(_core.GuestFault):
        yield from _EXAMINED[name](arguments) if name in _EXAMINED else ()
