"""What the C library's functions do with their buffers. Arguments are numbered from 0."""

from typing import NamedTuple

from emusan._shadow_runtime import protocol as core
from emusan._shadow_runtime.protocol import NO_ARGUMENT

_WIDE = 4


class Buffer(NamedTuple):
    """`struct buffer_rule`."""

    measure: int
    pointer: int
    limit: int = NO_ARGUMENT
    other: int = NO_ARGUMENT
    is_write: bool = False
    is_text: bool = True


class Contract(NamedTuple):
    """A buffer that is measured only at the return comes first."""

    buffers: tuple[Buffer, ...]
    routine: int = core.NO_ROUTINE
    unit: int = 1

    def words(self) -> list[int]:
        return [self.routine, self.unit, *(value for buffer in self.buffers for value in buffer)]


def _memory(pointer: int, count: int, size: int = NO_ARGUMENT) -> Buffer:
    return Buffer(core.MEASURE_COUNT, pointer, count, size, is_text=False)


def _string(pointer: int, limit: int = NO_ARGUMENT) -> Buffer:
    return Buffer(core.MEASURE_STRING, pointer, limit)


def _written(buffer: Buffer) -> Buffer:
    return buffer._replace(is_write=True)


def _compared(limit: int = NO_ARGUMENT) -> tuple[Buffer, ...]:
    return Buffer(core.MEASURE_COMPARE, 0, limit, 1), Buffer(core.MEASURE_COMPARE, 1, limit, 0)


def _printing(format_at: int, *output: Buffer) -> tuple[tuple[Buffer, ...], tuple[Buffer, ...]]:
    """For the function, and for its twin that takes a va_list."""
    rule = Buffer(core.MEASURE_FORMAT, format_at)
    return (*output, rule), (*output, rule._replace(other=format_at + 1))


_COPY = (_written(_memory(0, 2)), _memory(1, 2))
_STRING_COPY = (_written(Buffer(core.MEASURE_COPY, 0, other=1)), _string(1))
_PRINTED = _written(Buffer(core.MEASURE_RESULT, 0))

# The names of the narrow functions, those of the wide ones, their buffers, and the host's routine.
_TABLE: list[tuple[str, str, tuple[Buffer, ...], int]] = [
    ("memcpy memmove", "wmemcpy wmemmove", _COPY, core.MEMMOVE),
    ("mempcpy", "wmempcpy", _COPY, core.MEMPCPY),
    ("memset", "wmemset", _COPY[:1], core.MEMSET),
    ("memcmp bcmp __memcmpeq", "wmemcmp", (_memory(0, 2), _memory(1, 2)), core.MEMCMP),
    ("strlen", "wcslen", (_string(0),), core.STRLEN),
    ("strcmp", "wcscmp", _compared(), core.STRCMP),
    ("strcpy", "wcscpy", _STRING_COPY, core.STRCPY),
    ("stpcpy", "wcpcpy", _STRING_COPY, core.STPCPY),
    *(
        (narrow, wide, buffers, core.NO_ROUTINE)
        for narrow, wide, buffers in (
            ("bcopy", "", (_written(_memory(1, 2)), _memory(0, 2))),
            ("bzero explicit_bzero", "", (_written(_memory(0, 1)),)),
            ("memchr", "wmemchr", (Buffer(core.MEASURE_SEARCH, 0, 2, 1, is_text=False),)),
            ("memmem", "", (_memory(0, 1), _memory(2, 3))),
            ("strnlen strndup", "wcsnlen", (_string(0, 1),)),
            ("strchr index strchrnul", "wcschr wcschrnul", (Buffer(core.MEASURE_SEARCH, 0, other=1),)),
            ("strrchr rindex strdup puts fputs fputs_unlocked", "wcsrchr wcsdup fputws", (_string(0),)),
            ("strncmp", "wcsncmp", _compared(2)),
            ("strcasecmp strcoll fopen", "wcscasecmp wcscoll", (_string(0), _string(1))),
            ("strncasecmp", "", _compared(2)),
            # These stop early in their first argument, which is often part of a long text.
            ("strspn strcspn strpbrk strstr strcasestr", "wcsspn wcscspn wcspbrk wcsstr", (_string(1),)),
            (
                "strncpy stpncpy",
                "wcsncpy wcpncpy",
                (_written(Buffer(core.MEASURE_COUNT, 0, 2)), _string(1, 2)),
            ),
            ("strlcpy", "", (_written(Buffer(core.MEASURE_COPY, 0, 2, 1)), _string(1))),
            ("strcat", "wcscat", (_written(Buffer(core.MEASURE_APPEND, 0, other=1)), _string(1))),
            ("strncat", "wcsncat", (_written(Buffer(core.MEASURE_APPEND, 0, 2, 1)), _string(1, 2))),
            ("fgets fgets_unlocked", "fgetws", (_written(Buffer(core.MEASURE_INT, 0, 1)),)),
            ("gets", "", (_written(Buffer(core.MEASURE_PRODUCED, 0)),)),
            ("fread fread_unlocked", "", (_written(_memory(0, 1, 2)),)),
            ("fwrite fwrite_unlocked", "", (_memory(0, 1, 2),)),
            ("qsort qsort_r", "", (_written(_memory(0, 1, 2)),)),
            ("strftime", "wcsftime", (_written(Buffer(core.MEASURE_RESULT, 0, 1)), _string(2))),
            ("scanf __isoc99_scanf __isoc23_scanf", "", (Buffer(core.MEASURE_SCAN, 0),)),
            ("fscanf __isoc99_fscanf __isoc23_fscanf", "", (Buffer(core.MEASURE_SCAN, 1),)),
            ("sscanf __isoc99_sscanf __isoc23_sscanf", "", (Buffer(core.MEASURE_SCAN, 1), _string(0))),
            ("__memcpy_chk __memmove_chk __mempcpy_chk", "__wmemcpy_chk __wmemmove_chk", _COPY),
            ("__memset_chk", "__wmemset_chk", _COPY[:1]),
            ("__strcpy_chk __stpcpy_chk", "__wcscpy_chk", _STRING_COPY),
            (
                "__strncpy_chk __stpncpy_chk",
                "__wcsncpy_chk",
                (_written(Buffer(core.MEASURE_COUNT, 0, 2)), _string(1, 2)),
            ),
            ("__strcat_chk", "__wcscat_chk", (_written(Buffer(core.MEASURE_APPEND, 0, other=1)), _string(1))),
            (
                "__strncat_chk",
                "__wcsncat_chk",
                (_written(Buffer(core.MEASURE_APPEND, 0, 2, 1)), _string(1, 2)),
            ),
            ("__fgets_chk", "", (_written(Buffer(core.MEASURE_INT, 0, 2)),)),
            ("__fread_chk", "", (_written(_memory(0, 2, 3)),)),
        )
    ),
]

# The narrow and wide names with % where the va_list twin has a v, the format's argument, and any output.
_PRINTERS: list[tuple[str, str, int, tuple[Buffer, ...]]] = [
    ("%printf", "%wprintf", 0, ()),
    ("%fprintf %dprintf %asprintf %syslog __%printf_chk", "%fwprintf __%wprintf_chk", 1, ()),
    ("__%fprintf_chk __%dprintf_chk __%asprintf_chk", "__%fwprintf_chk", 2, ()),
    ("%sprintf", "", 1, (_PRINTED,)),
    ("__%sprintf_chk", "", 3, (_PRINTED,)),
    ("%snprintf", "%swprintf", 2, (_PRINTED._replace(limit=1),)),
    ("__%snprintf_chk", "__%swprintf_chk", 4, (_PRINTED._replace(limit=1),)),
]


def _contracts() -> dict[str, Contract]:
    rows = list(_TABLE)
    for narrow, wide, format_at, output in _PRINTERS:
        for letter, buffers in zip(("", "v"), _printing(format_at, *output), strict=True):
            rows.append((narrow.replace("%", letter), wide.replace("%", letter), buffers, core.NO_ROUTINE))
    contracts: dict[str, Contract] = {}
    for narrow, wide, buffers, routine in rows:
        contracts |= dict.fromkeys(narrow.split(), Contract(buffers, routine))
        contracts |= dict.fromkeys(wide.split(), Contract(buffers, unit=_WIDE))
    return contracts


CONTRACTS = _contracts()
