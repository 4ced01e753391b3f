"""Tells a pointer to a member from a view of the whole struct that happens to start there.

`s->name` and `(char *)s + 4` compile alike, but only the first is held to the member. So the source of each
frame is read, from the statement that is running back through the assignments that feed it.
"""

import re

from emusan._shadow_runtime.protocol import (
    SITE_NAMES_MEMBER,
    TYPE_BYTES,
    TYPE_STRING,
    VERDICT_IGNORE_STACK,
    SuspectFacts,
)
from emusan._shadow_runtime.shapes import ShapeTable

from .evidence import held_at, held_by_static
from .levels import Levels
from .spelling import arguments_of_call, code_of, without_sizes

_WORD = re.compile(r"(?<![.\w])(?<!->)[A-Za-z_]\w*")
_ASSIGNMENT = re.compile(r"(?<![.\w])(?<!->)([A-Za-z_]\w*)(?:(?:\.|->)\w+|\[[^][]*\])*\s*=(?!=)")
_ELEMENT = re.compile(r"\w+\s*\[")
_SCALAR = (
    r"\b(?i:_*(?:[gl]?[sudq])?_?(?:char|byte|short|int|long|word|float|double)(?:\d+|f)?(?:_t)?|[su]\d+)\b"
)
_CAST = re.compile(
    rf"(?:{_SCALAR}(?:\s*const)?\s*\*|intptr_t)\s*[)>]\s*[(&\w]|\bvoid\s*\*\s*\)\s*&?\w+\s*\+"
    r"|\bas_(?:writable_)?bytes\b"
)
_WHOLE_OBJECT = re.compile(r"&\s*\w+|sizeof\s*\(?\s*(?:\*|struct\b).*")


def feeding(before: list[str], onward: list[str]) -> str:
    """The running statement, and the values of earlier assignments to the variables that it depends on."""
    *earlier, start = code_of(before).split(";")
    line, _, rest = code_of(onward).partition("\n")
    end = "" if line.rstrip().endswith((";", "{", "}")) else re.split("[;{]", rest)[0]
    opening = re.split("[{}]", start)[-1]
    parts = [f"{opening}\n{line}\n{end}"]
    wanted = set(_WORD.findall(parts[0]))
    for statement in reversed([*earlier, start.removesuffix(opening)]):
        for assignment in reversed(list(_ASSIGNMENT.finditer(statement))):
            if assignment[1] in wanted:
                value = statement[assignment.end() :]
                wanted.update(_WORD.findall(value))
                # An element's value is no pointer to its array.
                parts.append(value if "&" in value else _ELEMENT.sub("0[", value))
    return ";".join(parts)


def names_member(text: str, names: list[str], is_method: bool) -> bool:
    owner = r"\b" if is_method else r"(?:\.|->)\s*"
    text = without_sizes(text)
    return any(re.search(rf"{owner}{re.escape(name)}\b", text) for name in names)


def measures_from(text: str, names: list[str]) -> bool:
    """Whether the length of a run of members is worked out, from this one's place or size."""
    size_of = r"sizeof[\s(]*[\w.>-]+(?:\.|->)"
    place = rf"offsetof\s*\([^,()]*,\s*[\w.]*|\([^()]*{_SCALAR}\s*\*\s*\)[\s(&]*[\w.>-]*"
    return any(
        re.search(rf"-\s*(?:{place})\b{name}\b|{size_of}{name}[\s)]*\+\s*{size_of}", text)
        for name in map(re.escape, names)
    )


def casts_to_scalars(text: str) -> bool:
    return bool(_CAST.search(text))


class Views:
    def __init__(self, shapes: ShapeTable, levels: Levels) -> None:
        self._shapes, self._levels = shapes, levels

    def acquittal(self, suspect: SuspectFacts, function: str) -> int | None:
        """For a sub-object overflow. `function` is the library function, if any, that made it."""
        names = self._names_of_member(suspect)
        if not names or suspect.type == TYPE_STRING:
            return None
        is_view, is_traced, has_source, callee = False, True, False, function
        for level in self._levels.of(suspect.stack):
            text = feeding(level.before, level.onward)
            if measures_from(text, names):
                return VERDICT_IGNORE_STACK
            if names_member(text, names, level.is_method):
                return None
            arguments = arguments_of_call(level.onward, callee) if callee else []
            # A tail call leaves no frame, and that may be the one that named the member.
            is_traced &= not level.may_hide_tail_call or bool(arguments) or callee in text
            passes_whole = callee != function and any(map(_WHOLE_OBJECT.fullmatch, arguments))
            is_view |= is_traced and (passes_whole or casts_to_scalars(text))
            has_source |= bool(level.onward)
            callee = level.name
        # Checksums and encoders are handed a struct piece by piece, from however far away.
        reads_bytes = suspect.type == TYPE_BYTES and not (
            function or suspect.is_write or suspect.flags & SITE_NAMES_MEMBER
        )
        return VERDICT_IGNORE_STACK if is_view or (reads_bytes and has_source) else None

    def _names_of_member(self, suspect: SuspectFacts) -> list[str]:
        """Its own, and those of members that only wrap it, as a `std::array` does."""
        here = held_at(self._shapes, suspect, suspect.low)
        if not any(each.part for each in here):
            here = held_by_static(self._shapes, suspect)
        size = suspect.high - suspect.low
        members = [each for each in here if each.part]
        widest = [each for each in members if each.end - each.start <= size] or members[-1:]
        return [each.part.name for each in widest if each.part and each.part.name]
