"""C++ symbol names as a user writes them, by way of the host's libstdc++."""

import ctypes
import functools
import re
from collections.abc import Callable

# The demangler recurses on the C stack, and by itself refuses much longer names.
_MAX_LENGTH = 1024
_MAX_EXPANSION = 1 << 26
_BACK_REFERENCE = re.compile(r"([ST])([0-9A-Z]{0,3})_")


@functools.cache
def _host_demangler() -> Callable[[bytes], bytes | None]:
    try:
        cxa_demangle = ctypes.CDLL("libstdc++.so.6")["__cxa_demangle"]
    except (OSError, AttributeError):
        return lambda name: None
    cxa_demangle.restype = ctypes.c_void_p
    cxa_demangle.argtypes = [ctypes.c_char_p, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p]
    free = ctypes.CDLL(None).free
    free.restype, free.argtypes = None, [ctypes.c_void_p]

    def call(name: bytes) -> bytes | None:
        result = cxa_demangle(name, None, None, None)
        text = ctypes.string_at(result) if result else None
        free(result)
        return text

    return call


def _expansion_bound(name: str) -> int:
    """Back-references can nest, so that a short name expands to terabytes. Estimates the worst case."""
    added = 0
    sizes: dict[tuple[str, int], int] = {}
    for match in _BACK_REFERENCE.finditer(name):
        kind, number = match[1], int(match[2], 36) if match[2] else -1
        # What is referred to ended before the first reference to it, or to anything defined after it.
        later = [size for (other, index), size in sizes.items() if other == kind and index >= number]
        added += sizes.setdefault((kind, number), min(later, default=match.start() + added))
    return len(name) + added


@functools.lru_cache(maxsize=4096)
def demangle(name: str) -> str:
    """Returns the name unchanged if it is not a mangled one, or cannot be demangled."""
    if not name.startswith("_Z") or len(name) > _MAX_LENGTH or not name.isascii() or "\0" in name:
        return name
    text = _host_demangler()(name.encode()) if _expansion_bound(name) <= _MAX_EXPANSION else None
    return text.decode(errors="replace") if text else name
