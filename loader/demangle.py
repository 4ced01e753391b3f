"""C++ symbol names as a user writes them, by way of the host's libstdc++."""

import ctypes
import functools
from collections.abc import Callable

# The demangler recurses on the C stack, and by itself refuses much longer names.
_MAX_LENGTH = 1024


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


@functools.lru_cache(maxsize=4096)
def demangle(name: str) -> str:
    """Returns the name unchanged if it is not a mangled one, or cannot be demangled."""
    if not name.startswith("_Z") or len(name) > _MAX_LENGTH or not name.isascii() or "\0" in name:
        return name
    text = _host_demangler()(name.encode())
    return text.decode(errors="replace") if text else name
