"""Reads the one statement that forms a pointer, where two things that it could say compile alike.

This is all that verdicts take from the source, and they never take it from a file that has changed.
"""

import functools
import hashlib
import os
import re
from typing import Literal

from emusan._binaries.modules import Module, Modules
from emusan._report.sources import Sources

_LONGEST_STATEMENT = 6  # lines
# A call of `memcpy` may be seen as one of `memmove`: glibc has one body for both, and compilers swap them.
_SYNONYMS = [("memcpy", "memmove", "mempcpy"), ("memset", "bzero"), ("memcmp", "bcmp")]
_LITERAL = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
_COMMENT_OR_LITERAL = re.compile(rf"//.*|(?s:/\*.*?(?:\*/|\Z))|({_LITERAL})")
_SIZE = re.compile(r"\b(?:sizeof|offsetof|strn?len)\s*(?:\((?:[^()]|\([^()]*\))*\)|[*\w.>-]+)")
_SCALAR = (
    r"\b(?i:_*(?:[gl]?[sudq])?_?(?:char|byte|short|int|long|word|float|double|void)(?:\d+|f)?(?:_t)?"
    r"|[su]\d+)\b"
)
# As in `(char *)s + 4`, `((char *)s)[i]` and `reinterpret_cast<char *>(&s->sum + 1)`.
_OFFSET_FROM_CAST = re.compile(
    rf"(?:{_SCALAR}(?:\s*const)?\s*\*|intptr_t)\s*[)>][\s(&]*[\w.>-]+[\s)]*(?:\+(?!\+)|(?<=\))\[)"
)
# As in `sizeof *s`, `HEADER_SIZE` and `(char *)end - (char *)s`.
_LAYOUT = re.compile(r"sizeof|offsetof|\b[A-Z][A-Z0-9_]+\b|\*\s*\)[^,;]*\w[\s)]*-(?![>-])")

Reading = Literal["member", "view"] | None


def statement_from(lines: list[str]) -> str:
    """The first line and those that finish it, without comments and literals."""
    code = _COMMENT_OR_LITERAL.sub(
        lambda each: "0" if each[1] else " " + "\n" * each[0].count("\n"), "\n".join(lines)
    )
    first, _, rest = code.partition("\n")
    first = first.rstrip()
    return first if first.endswith((";", "{", "}")) else f"{first} {re.split('[;{]', rest)[0]}"


def indexes(statement: str, name: str) -> bool:
    return bool(re.search(rf"\b{re.escape(name)}\s*\[", statement))


def mentions(statement: str, name: str) -> bool:
    return bool(re.search(rf"\b{re.escape(name)}\b", statement))


def names_member(statement: str, names: list[str], is_method: bool) -> bool:
    owner = r"\b" if is_method else r"(?:\.|->)\s*"
    text = _SIZE.sub("0", statement)
    return any(re.search(rf"{owner}{re.escape(name)}\b", text) for name in names)


def is_about_layout(text: str) -> bool:
    """Whether a length in it may have been worked out from a struct's layout, perhaps in a macro."""
    return bool(_LAYOUT.search(text))


def reading_of(statement: str, names: list[str], is_method: bool) -> Reading:
    """`fill(s->name, n)` means the member, and `fill((char *)s + 4, n)` a view. Others leave it open."""
    if not names_member(statement, names, is_method):
        return "view" if _OFFSET_FROM_CAST.search(statement) else None
    taken = any(
        re.search(rf"(?<!&)&\s*\(?[\w.>()\[\]*-]*\b{re.escape(name)}\b(?!\s*\[)", statement) for name in names
    )
    return None if taken or is_about_layout(statement) else "member"


def arguments_of_call(statement: str, function: str) -> list[str]:
    """Empty unless the statement has just one call of the function."""
    plain = function.removeprefix("__").removesuffix("_chk")
    variants = (plain, plain.removesuffix("64"), plain.removesuffix("from"))
    names = next((each for each in _SYNONYMS if plain in each), variants)
    calls = list(re.finditer(rf"\b(?:__builtin_)?(?:{'|'.join(map(re.escape, names))})\s*\(", statement))
    if len(calls) != 1:
        return []
    arguments, depth, start = [], 0, calls[0].end()
    for token in re.compile(r"[][(){},]").finditer(statement, start):
        if not depth and token[0] in ",)":
            arguments.append(statement[start : token.start()].strip())
            start = token.end()
            if token[0] == ")":
                return arguments
        else:
            depth += (token[0] in "([{") - (token[0] in ")]}")
    return []


def is_member(argument: str, name: str) -> bool:
    """True for `s->name`, but not for `&s->name` or `(char *)s->name`, as runs of members are passed."""
    return bool(re.fullmatch(rf"\w[\w\s.\[\]>-]*(\.|->)\s*{re.escape(name)}", argument))


class Statements:
    def __init__(self, modules: Modules, sources: Sources) -> None:
        self._modules, self._sources = modules, sources
        self._is_unchanged = functools.cache(self._check_unchanged)

    def at(self, pc: int) -> list[tuple[str, bool]]:
        """An instruction's statement, then those that it is inlined into; and whether each is a method's."""
        module = self._modules.at(pc)
        if not module or not module.is_analysed:
            return []
        linked = pc - module.bias
        places = module.recall("statements", linked, lambda facts: facts.statements_at(linked)) or []
        return [
            (statement_from(self._sources.lines(file)[line - 1 : line - 1 + _LONGEST_STATEMENT]), is_method)
            if line and self._is_unchanged(module, file, md5)
            else ("", False)
            for file, md5, line, is_method in places
        ]

    def innermost_at(self, pc: int) -> str:
        return next((statement for statement, _ in self.at(pc)), "")

    def _check_unchanged(self, module: Module, file: str, md5: str | None) -> bool:
        if not self._sources.lines(file):
            return False
        try:
            with open(self._sources.locate(file), "rb") as source:
                if md5:
                    return hashlib.md5(source.read(), usedforsecurity=False).hexdigest() == md5
                return os.fstat(source.fileno()).st_mtime_ns <= os.stat(module.path).st_mtime_ns
        except OSError:
            return False
