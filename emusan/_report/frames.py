"""Which frames are the program's own, and short names for frames and C++ types."""

import os
import re
from collections.abc import Sequence

from emusan._report.model import Frame

# The C++ library's headers, and glibc's inline wrappers, such as those of _FORTIFY_SOURCE.
_LIBRARY_HEADER = r"/include/(?:[^/]+/)?c\+\+/|/include/(?:[^/]+-linux-gnu/)?bits/"
_OPERATOR = r"operator\s*(?:<=>|<<=?|>>=?|->\*?|[<>]=?|\(\))"
_TOKEN = rf"{_OPERATOR}|\(anonymous namespace\)|\(\)|->|\w+|."
_DEFAULT_ARGUMENT = r", std::(?:allocator|char_traits|less|hash|equal_to|default_delete)<"
_ELLIPSIS = "..."


def is_library(frame: Frame) -> bool:
    return frame.runtime or bool(frame.file and re.search(_LIBRARY_HEADER, os.path.normpath(frame.file)))


def culprit(stack: Sequence[Frame]) -> Frame | None:
    """The innermost frame that is the program's own, or failing that the innermost."""
    return next((frame for frame in stack if not is_library(frame)), stack[0] if stack else None)


def module_offset(frame: Frame) -> str:
    return f"{os.path.basename(frame.module)}+{frame.offset:#x}" if frame.module else f"{frame.offset:#x}"


def simplify(text: str) -> str:
    """Spells the C++ library's types as people write them. The text may be a sentence."""
    text = re.sub(r"(?<=std::)__(?:cxx11|1)::|\[abi:\w+\]", "", text)
    for match in reversed(list(re.finditer(_DEFAULT_ARGUMENT, text))):
        end = _end_of_arguments(text, match.end())
        if last := end and re.match(r" ?>", text[end:]):
            text = text[: match.start()] + text[end + last.end() - 1 :]
    return re.sub(r"std::basic_string<char>(?: (?=>))?", "std::string", text)


def _end_of_arguments(text: str, start: int) -> int:
    """Just past the `>` that closes the list which is open at `start`; 0 if there is none."""
    depth = 1
    for bracket in re.finditer("[<>]", text[start:]):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return start + bracket.end()
    return 0


def shorten(name: str, limit: int) -> str:
    """Hides template arguments and parameters, innermost first, and then outer scopes, until a name fits."""
    name = simplify(_closed(name))
    for brackets, depth in (("<>", 3), ("<>", 2), ("<>", 1), ("()", 1)):
        if len(name) > limit:
            name = _elide(name, brackets, depth)
    if len(name) <= limit:
        return name
    name = without_parameters(name).removeprefix("std::")
    if len(name) <= limit:
        return name
    for separator in re.finditer(r"::|(?<=[\w\]])\.(?=\w)", name):
        tail = name[separator.end() :]
        is_whole = tail.count("{") == tail.count("}")
        if is_whole and len(_ELLIPSIS + tail) <= limit:
            return _ELLIPSIS + tail
    return f"{name[: limit // 3]}{_ELLIPSIS}{name[limit // 3 + 3 - limit :]}"


def _closed(name: str) -> str:
    """A very long type's name is stored without its end."""
    opened: list[int] = []  # for each list of template arguments, where its last one starts
    for token in re.finditer(_TOKEN, name, re.DOTALL):
        if token[0] == "<":
            opened.append(token.end())
        elif token[0] == ">" and opened:
            opened.pop()
        elif token[0] == "," and opened:
            opened[-1] = token.end() + 1
    return f"{name[: opened[0]]}{_ELLIPSIS}>" if opened else name


def _elide(name: str, brackets: str, from_depth: int) -> str:
    kept, depth = [], 0
    for token in re.findall(_TOKEN, name, re.DOTALL):
        if token == brackets[1] and depth:
            depth -= 1
        if depth < from_depth:
            kept.append(token)
        if token == brackets[0]:
            depth += 1
            if depth == from_depth:
                kept.append("...")
    return "".join(kept)


def shorten_path(path: str, limit: int) -> str:
    """Hides the outer folders. The file's own name always stays."""
    folders = path.split("/")
    while len(path) > limit and len(folders) > 1:
        del folders[0]
        path = "/".join([_ELLIPSIS, *folders])
    return path


def without_parameters(function: str) -> str:
    """`ns::f(int) const` gives `ns::f`."""
    depth = 0
    if re.search(r"\)(?: const| volatile| &&?| \[clone [^\]]*\])*$", function):
        for position in range(function.rindex(")"), 0, -1):
            depth += {")": 1, "(": -1}.get(function[position], 0)
            if depth == 0:
                return function[:position]
    return function
