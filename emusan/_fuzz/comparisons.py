"""Tells the core which of the C library's functions compare, and how."""

from collections.abc import Callable

from emusan._shadow_runtime import _core
from emusan._shadow_runtime._core import (
    COMPARES_ANYWHERE,
    COMPARES_CASELESS,
    COMPARES_TEXT,
    COMPARES_WHOLE,
)

_STRINGS = COMPARES_TEXT | COMPARES_WHOLE
_FUNCTIONS = {
    "memcmp bcmp __memcmpeq wmemcmp": 0,
    "strcmp strcoll wcscmp wcscoll": _STRINGS,
    "strncmp wcsncmp": COMPARES_TEXT,
    "strcasecmp wcscasecmp": _STRINGS | COMPARES_CASELESS,
    "strncasecmp wcsncasecmp": COMPARES_TEXT | COMPARES_CASELESS,
    "strstr wcsstr": _STRINGS | COMPARES_ANYWHERE,
    "strcasestr": _STRINGS | COMPARES_ANYWHERE | COMPARES_CASELESS,
    "memmem": COMPARES_ANYWHERE,
}


def start_comparisons(logs_operands: bool, number_of_hook: Callable[[str], int]) -> None:
    _core.start_comparisons(logs_operands)
    for names, flags in _FUNCTIONS.items():
        for name in names.split():
            _core.watch_comparing_function(number_of_hook(name), flags)
