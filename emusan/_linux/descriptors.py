"""Descriptors of our own, which share the table with the guest's but must not be seen or closed by it."""

import errno
import fcntl
import os
import resource

# Higher numbers would make the kernel's table, and so every fork, large.
_PREFERRED_FLOOR = 4096
_ROOM = 64

hidden: set[int] = set()


def reserve(fd: int) -> int:
    """Moves `fd` to a high, close-on-exec number that the guest cannot use, and returns that number.

    The number may be beyond what `select` accepts: wait for it with `poll`.
    """
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # Above the soft limit, where there is room, no descriptor of the guest can collide with it.
    ceiling = min(hard, min(soft, _PREFERRED_FLOOR) + _ROOM)
    if ceiling > soft:
        resource.setrlimit(resource.RLIMIT_NOFILE, (ceiling, hard))
    try:
        try:
            moved = fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, max(ceiling - _ROOM, ceiling // 2))
        except OSError as error:
            if error.errno != errno.EMFILE:
                raise
            moved = fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, 3)
    finally:
        if ceiling > soft:
            resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    os.close(fd)
    hidden.add(moved)
    return moved


def release(fd: int) -> None:
    """Closes a descriptor that `reserve` returned."""
    hidden.discard(fd)
    os.close(fd)
