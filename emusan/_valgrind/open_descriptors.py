"""The list that --track-fds prints."""

import contextlib
import os
from collections.abc import Iterator, Mapping

from emusan._linux import descriptors

_STANDARD = 3


def open_descriptors() -> dict[int, str]:
    """The program's, with what they are open on."""
    found = {}
    with contextlib.suppress(OSError):
        for fd in sorted({*map(int, os.listdir("/proc/self/fd"))} - descriptors.hidden):
            with contextlib.suppress(OSError):
                found[fd] = os.readlink(f"/proc/self/fd/{fd}")
    return found


def descriptor_lines(inherited: Mapping[int, str], shows_standard: bool, is_quiet: bool) -> Iterator[str]:
    now = open_descriptors()
    listed = [fd for fd in reversed(now) if shows_standard or fd >= _STANDARD]
    if listed or not is_quiet:
        yield f"FILE DESCRIPTORS: {len(now)} open ({sum(fd < _STANDARD for fd in now)} std) at exit."
        for fd in listed:
            yield f"Open file descriptor {fd}: {now[fd]}"
            if inherited.get(fd) == now[fd]:
                yield "   <inherited from parent>"
        yield ""
