"""Capstone's library, without its Python binding, which is slow both to import and to call."""

import ctypes
import functools
import importlib.util
import os

_ARCH_X86, _MODE_64, _MAJOR_VERSION = 3, 8, 5


@functools.cache
def open_capstone() -> tuple[int, int]:
    """The address of cs_disasm_iter, and a handle for x86-64."""
    spec = importlib.util.find_spec("capstone")
    bundled = os.path.join(os.path.dirname(spec.origin or "") if spec else "/", "lib", "libcapstone.so")
    # A distribution's package uses the system's library.
    library = ctypes.CDLL(bundled if os.path.exists(bundled) else f"libcapstone.so.{_MAJOR_VERSION}")
    handle = ctypes.c_size_t()
    if library.cs_version(None, None) >> 8 != _MAJOR_VERSION or library.cs_open(
        _ARCH_X86, _MODE_64, ctypes.byref(handle)
    ):
        raise ImportError(f"emusan needs Capstone {_MAJOR_VERSION}, with its x86 decoder")
    return ctypes.cast(library.cs_disasm_iter, ctypes.c_void_p).value or 0, handle.value
