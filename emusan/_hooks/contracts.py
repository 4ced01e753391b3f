"""What the C library's functions do with their buffers. Arguments are numbered from 0."""

from typing import NamedTuple

from emusan._shadow_runtime import protocol as core
from emusan._shadow_runtime.protocol import NO_ARGUMENT, BufferRule

_WIDE = 4


class Contract(NamedTuple):
    """A buffer whose size is known only at the return, as `sprintf`'s is, must be listed first."""

    buffers: tuple[BufferRule, ...]
    routine: int = core.NO_ROUTINE
    unit: int = 1
    overlap: int = core.OVERLAP_IS_ALLOWED

    def words(self) -> list[int]:
        return [
            self.routine,
            self.unit,
            self.overlap,
            *(value for buffer in self.buffers for value in buffer),
        ]


def _memory(pointer: int, count: int, size: int = NO_ARGUMENT) -> BufferRule:
    return BufferRule(core.MEASURE_COUNT, pointer, count, size, is_text=False)


def _string(pointer: int, limit: int = NO_ARGUMENT) -> BufferRule:
    return BufferRule(core.MEASURE_STRING, pointer, limit)


def _written(buffer: BufferRule) -> BufferRule:
    return buffer._replace(is_write=True)


def _compared(limit: int = NO_ARGUMENT, measure: int = core.MEASURE_COMPARE) -> tuple[BufferRule, ...]:
    return BufferRule(measure, 0, limit, 1), BufferRule(measure, 1, limit, 0)


_COPY = (_written(_memory(0, 2)), _memory(1, 2))
_STRING_COPY = (_written(BufferRule(core.MEASURE_COPY, 0, other=1)), _string(1))
_PRINTED = _written(BufferRule(core.MEASURE_RESULT, 0))

# The names of the narrow functions, those of the wide ones, their buffers, and the host's routine.
_TABLE: list[tuple[str, str, tuple[BufferRule, ...], int]] = [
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
            ("memchr", "wmemchr", (BufferRule(core.MEASURE_SEARCH, 0, 2, 1, is_text=False),)),
            ("memrchr", "", (_memory(0, 2),)),
            ("memmem", "", (_memory(0, 1), _memory(2, 3))),
            ("strnlen strndup", "wcsnlen", (_string(0, 1),)),
            ("strchr index strchrnul", "wcschr wcschrnul", (BufferRule(core.MEASURE_SEARCH, 0, other=1),)),
            ("strrchr rindex strdup puts fputs fputs_unlocked", "wcsrchr wcsdup fputws", (_string(0),)),
            ("strncmp", "wcsncmp", _compared(2)),
            ("strcoll fopen", "wcscoll", (_string(0), _string(1))),
            ("strcasecmp", "wcscasecmp", _compared(measure=core.MEASURE_CASELESS)),
            ("strncasecmp", "wcsncasecmp", _compared(2, core.MEASURE_CASELESS)),
            # These stop early in their first argument, which is often part of a long text.
            ("strspn strcspn", "wcsspn wcscspn", (BufferRule(core.MEASURE_RESULT, 0), _string(1))),
            ("strpbrk strstr strcasestr", "wcspbrk wcsstr", (BufferRule(core.MEASURE_FOUND, 0), _string(1))),
            (
                "strncpy stpncpy",
                "wcsncpy wcpncpy",
                (_written(BufferRule(core.MEASURE_COUNT, 0, 2)), _string(1, 2)),
            ),
            ("strlcpy", "", (_written(BufferRule(core.MEASURE_COPY, 0, 2, 1)), _string(1))),
            ("strcat", "wcscat", (_written(BufferRule(core.MEASURE_APPEND, 0, other=1)), _string(1))),
            ("strncat", "wcsncat", (_written(BufferRule(core.MEASURE_APPEND, 0, 2, 1)), _string(1, 2))),
            ("fgets fgets_unlocked", "fgetws", (_written(BufferRule(core.MEASURE_INT, 0, 1)),)),
            ("strxfrm", "wcsxfrm", (_written(BufferRule(core.MEASURE_RESULT, 0, 2)), _string(1))),
            ("wcstombs", "mbstowcs", (_written(BufferRule(core.MEASURE_RESULT, 0, 2)),)),
            ("realpath ctime_r asctime_r", "", (_written(BufferRule(core.MEASURE_PRODUCED, 1)),)),
            ("gets", "", (_written(BufferRule(core.MEASURE_PRODUCED, 0)),)),
            ("fread fread_unlocked", "", (_written(_memory(0, 1, 2)),)),
            ("fwrite fwrite_unlocked", "", (_memory(0, 1, 2),)),
            ("qsort qsort_r", "", (_written(_memory(0, 1, 2)),)),
            ("strftime", "wcsftime", (_written(BufferRule(core.MEASURE_RESULT, 0, 1)), _string(2))),
            (
                "__memcpy_chk __memmove_chk __mempcpy_chk",
                "__wmemcpy_chk __wmemmove_chk __wmempcpy_chk",
                _COPY,
            ),
            ("__memset_chk", "__wmemset_chk", _COPY[:1]),
            ("__strcpy_chk __stpcpy_chk", "__wcscpy_chk __wcpcpy_chk", _STRING_COPY),
            (
                "__strncpy_chk __stpncpy_chk",
                "__wcsncpy_chk __wcpncpy_chk",
                (_written(BufferRule(core.MEASURE_COUNT, 0, 2)), _string(1, 2)),
            ),
            (
                "__strcat_chk",
                "__wcscat_chk",
                (_written(BufferRule(core.MEASURE_APPEND, 0, other=1)), _string(1)),
            ),
            (
                "__strncat_chk",
                "__wcsncat_chk",
                (_written(BufferRule(core.MEASURE_APPEND, 0, 2, 1)), _string(1, 2)),
            ),
            ("__fgets_chk", "", (_written(BufferRule(core.MEASURE_INT, 0, 2)),)),
            ("__fread_chk", "", (_written(_memory(0, 2, 3)),)),
        )
    ),
]


def _format(pointer: int) -> BufferRule:
    return BufferRule(core.MEASURE_FORMAT, pointer)


def _scan(pointer: int) -> BufferRule:
    return BufferRule(core.MEASURE_SCAN, pointer)


def _in_each_standard(name: str) -> str:
    return f"{name} __isoc99_{name} __isoc23_{name}"


# The narrow and wide names, and their buffers. `%printf` stands for both `printf` and `vprintf`.
_FORMATTED: list[tuple[str, str, tuple[BufferRule, ...]]] = [
    ("%printf", "%wprintf", (_format(0),)),
    ("%fprintf %dprintf %asprintf %syslog __%printf_chk", "%fwprintf __%wprintf_chk", (_format(1),)),
    ("__%fprintf_chk __%dprintf_chk __%asprintf_chk", "__%fwprintf_chk", (_format(2),)),
    ("%sprintf", "", (_PRINTED, _format(1))),
    ("__%sprintf_chk", "", (_PRINTED, _format(3))),
    ("%snprintf", "%swprintf", (_PRINTED._replace(limit=1), _format(2))),
    ("__%snprintf_chk", "__%swprintf_chk", (_PRINTED._replace(limit=1), _format(4))),
    (_in_each_standard("%scanf"), _in_each_standard("%wscanf"), (_scan(0),)),
    (_in_each_standard("%fscanf"), _in_each_standard("%fwscanf"), (_scan(1),)),
    (_in_each_standard("%sscanf"), _in_each_standard("%swscanf"), (_scan(1), _string(0))),
]


def _with_va_list(buffer: BufferRule) -> BufferRule:
    is_format = buffer.measure in (core.MEASURE_FORMAT, core.MEASURE_SCAN)
    return buffer._replace(other=buffer.pointer + 1) if is_format else buffer


def is_plain_copy(name: str) -> bool:
    """Whether the function's source and destination must be apart."""
    return name.removesuffix("_chk").endswith(("cpy", "cat"))


def _overlap(name: str) -> int:
    if name in ("memcpy", "memmove", "__memcpy_chk", "__memmove_chk"):
        return core.OVERLAP_DEPENDS_ON_NAME
    return core.OVERLAP_IS_WRONG if is_plain_copy(name) else core.OVERLAP_IS_ALLOWED


def _contracts() -> dict[str, Contract]:
    rows = list(_TABLE)
    for narrow, wide, direct in _FORMATTED:
        for letter, buffers in (("", direct), ("v", tuple(map(_with_va_list, direct)))):
            rows.append((narrow.replace("%", letter), wide.replace("%", letter), buffers, core.NO_ROUTINE))
    contracts: dict[str, Contract] = {}
    for narrow, wide, buffers, routine in rows:
        contracts |= dict.fromkeys(narrow.split(), Contract(buffers, routine))
        contracts |= dict.fromkeys(wide.split(), Contract(buffers, unit=_WIDE))
    return {name: contract._replace(overlap=_overlap(name)) for name, contract in contracts.items()}


CONTRACTS = _contracts()
