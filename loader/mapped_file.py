"""Maps a file without holding a descriptor, since the guest shares our descriptor table.

A mapping also stays readable after the guest changes directory, deletes the file or uses up its descriptors.
"""

import ctypes
import mmap
import os
import resource
import stat
import weakref
from collections.abc import Iterable, Iterator

from .errors import ElfError

_MAP_FIXED = 0x10
_CHUNK = 1 << 20
_DISK_FOLDER = "/var/tmp"  # /tmp is often in memory
_mappings = weakref.WeakSet[mmap.mmap]()
_mmap = ctypes.CDLL(None, use_errno=True).mmap
_mmap.restype = ctypes.c_void_p
_mmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_long]


def map_file(path: str) -> mmap.mmap:
    try:
        # Without O_NONBLOCK, opening a FIFO would wait for a writer.
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        try:
            return _map_descriptor(descriptor, path)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise ElfError(f"{path}: {error.strerror}") from error
    except ValueError as error:
        raise ElfError(f"{path!r}: not a file name") from error


def _map_descriptor(descriptor: int, path: str) -> mmap.mmap:
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode):
        raise ElfError(
            f"{path}: {'is a directory' if stat.S_ISDIR(status.st_mode) else 'not a regular file'}"
        )
    if not status.st_size:
        raise ElfError(f"{path}: not an ELF file (it is empty)")
    # mmap.mmap would keep a duplicate of the descriptor, so lay the file over an anonymous mapping.
    mapping = mmap.mmap(-1, status.st_size, flags=mmap.MAP_PRIVATE)
    address = ctypes.addressof(ctypes.c_char.from_buffer(mapping))
    if (
        _mmap(address, status.st_size, mmap.PROT_READ, mmap.MAP_PRIVATE | _MAP_FIXED, descriptor, 0)
        != address
    ):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    _mappings.add(mapping)
    return mapping


def map_pieces(pieces: Iterable[bytes | bytearray]) -> mmap.mmap | None:
    """By way of a file without a name, so that only the pages in use take memory. None if that fails."""
    if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
        return None  # passing the limit would send the guest a signal
    try:
        with open(os.open(_DISK_FOLDER, os.O_TMPFILE | os.O_RDWR, 0o600), "wb") as file:
            file.writelines(pieces)
            file.flush()
            return _map_descriptor(file.fileno(), _DISK_FOLDER)
    except (OSError, ElfError):
        return None


def release_all_pages() -> None:
    """What is read again comes back from the system's cache."""
    for mapping in _mappings:
        mapping.madvise(mmap.MADV_DONTNEED)


def stream(mapping: mmap.mmap) -> Iterator[memoryview]:
    """Yields the whole file in pieces, without leaving it resident."""
    view = memoryview(mapping)
    for start in range(0, len(view), _CHUNK):
        yield view[start : start + _CHUNK]
        mapping.madvise(mmap.MADV_DONTNEED)  # all of it, as a fault also maps the pages around it
