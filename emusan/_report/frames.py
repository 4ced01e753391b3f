"""Which frames are the program's own, and short names for frames and C++ types."""

import os
import re
from collections.abc import Sequence

from emusan._report.model import Frame

# The C++ library's headers, and glibc's inline wrappers, such as those of _FORTIFY_SOURCE.
_LIBRARY_HEADER = r"/include/(?:[^/]+/)?c\+\+/|/include/(?:[^/]+-linux-gnu/)?bits/"
_OPERATOR = r"operator\s*(?:<=>|<<=?|>>=?|->\*?|[<>]=?|\(\))"
_FAMILIAR_NAMES = (
    (r"std::__(?:cxx11|1)::", "std::"),
    (r"std::basic_string<char, std::char_traits<char>, std::allocator<char> ?>", "std::string"),
    (r", std::allocator<(?:[^<>]|<[^<>]*>)*> ?>", ">"),
    (r"\[abi:\w+\]", ""),
)


def is_library(frame: Frame) -> bool:
    return frame.runtime or bool(frame.file and re.search(_LIBRARY_HEADER, os.path.normpath(frame.file)))


def culprit(stack: Sequence[Frame]) -> Frame | None:
    """The innermost frame that is the program's own, or failing that the innermost."""
    return next((frame for frame in stack if not is_library(frame)), stack[0] if stack else None)


def module_offset(frame: Frame) -> str:
    return f"{os.path.basename(frame.module)}+{frame.offset:#x}" if frame.module else f"{frame.offset:#x}"


def shorten(name: str, limit: int) -> str:
    """Hides template arguments and then parameters, innermost first, until a C++ name fits."""
    for pattern, replacement in _FAMILIAR_NAMES:
        name = re.sub(pattern, replacement, name)
    for brackets, depth in (("<>", 3), ("<>", 2), ("<>", 1), ("()", 1)):
        if len(name) > limit:
            name = _elide(name, brackets, depth)
    return name if len(name) <= limit else f"{name[: limit // 3]}...{name[limit // 3 + 3 - limit :]}"


def _elide(name: str, brackets: str, from_depth: int) -> str:
    kept, depth = [], 0
    for token in re.findall(rf"{_OPERATOR}|\(anonymous namespace\)|\(\)|->|\w+|.", name, re.DOTALL):
        if token == brackets[1] and depth:
            depth -= 1
        if depth < from_depth:
            kept.append(token)
        if token == brackets[0]:
            depth += 1
            if depth == from_depth:
                kept.append("...")
    return "".join(kept)


def without_parameters(function: str) -> str:
    """`ns::f(int) const` gives `ns::f`."""
    depth = 0
    if re.search(r"\)(?: const| volatile| &&?| \[clone [^\]]*\])*$", function):
        for position in range(function.rindex(")"), 0, -1):
            depth += {")": 1, "(": -1}.get(function[position], 0)
            if depth == 0:
                return function[:position]
    return function
