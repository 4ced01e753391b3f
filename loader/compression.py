"""Compressed sections: SHF_COMPRESSED with zlib or zstd, and the older .zdebug form."""

import ctypes
import mmap
import struct
import zlib
from collections.abc import Iterator

from .errors import DebugInfoError
from .mapped_file import map_pieces

_ELFCOMPRESS_ZLIB, _ELFCOMPRESS_ZSTD = 1, 2
_HEADER = struct.Struct("<I4xQ8x")
_GNU_HEADER = struct.Struct(">4sQ")
# Real DWARF shrinks 3 to 20 times. Large sections that claim far more are bombs.
_ALWAYS_ALLOWED, _MAX_RATIO = 64 << 20, 64
_SMALLEST_MAPPED, _PIECE = 1 << 20, 1 << 15


def decompress_section(name: str, data: memoryview) -> memoryview:
    is_gnu = name.startswith(".zdebug")
    header = _GNU_HEADER if is_gnu else _HEADER
    if len(data) < header.size:
        raise DebugInfoError(f"compressed section {name} is truncated")
    method, size = header.unpack_from(data)
    if size > max(_ALWAYS_ALLOWED, _MAX_RATIO * len(data)):
        raise DebugInfoError(f"compressed section {name} claims an implausible {size} bytes")
    if method in (_ELFCOMPRESS_ZLIB, b"ZLIB"):
        content: mmap.mmap | bytearray | None = _inflate(data[header.size :], size)
    elif method == _ELFCOMPRESS_ZSTD:
        content = _unzstd(name, data[header.size :], size)
    else:
        raise DebugInfoError(f"section {name} is compressed by an unknown method")
    if content is None:
        raise DebugInfoError(f"compressed section {name} is damaged")
    return memoryview(content).toreadonly()


def _inflated_pieces(data: memoryview, size: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for start in range(0, len(data), _PIECE):
        piece = inflater.decompress(data[start : start + _PIECE], size + 1)
        size -= len(piece)
        if size < 0:
            break
        yield piece
    if size:
        raise zlib.error("not the size that it claims")


def _inflate(data: memoryview, size: int) -> mmap.mmap | bytearray | None:
    try:
        if size >= _SMALLEST_MAPPED and (mapping := map_pieces(_inflated_pieces(data, size))):
            return mapping
        content = bytearray()
        for piece in _inflated_pieces(data, size):
            content += piece
    except zlib.error:
        return None
    return content


def _unzstd(name: str, data: memoryview, size: int) -> mmap.mmap | bytearray | None:
    try:
        decompress = ctypes.CDLL("libzstd.so.1").ZSTD_decompress
    except OSError as error:
        raise DebugInfoError(
            f"section {name} is compressed with zstd, and libzstd is not installed"
        ) from error
    decompress.restype = ctypes.c_size_t
    decompress.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_char_p, ctypes.c_size_t]
    content = bytearray(size)
    written = decompress((ctypes.c_char * size).from_buffer(content), size, bytes(data), len(data))
    if written != size:
        return None
    return (map_pieces([content]) if size >= _SMALLEST_MAPPED else None) or content
