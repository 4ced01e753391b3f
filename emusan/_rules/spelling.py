"""Reads the source of an instruction, where two things that it could say compile alike."""

import re

from emusan._binaries.modules import Modules
from emusan._report.sources import Sources

LONGEST_STATEMENT = 6  # lines
# One implementation serves several names, of which a hook knows one. Compilers swap them too.
_SYNONYMS = [("memcpy", "memmove", "mempcpy"), ("memset", "bzero"), ("memcmp", "bcmp")]
_LITERAL = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
_BRACKET_OR_LITERAL = re.compile(rf"[][(){{}},]|{_LITERAL}")
_SIZE = re.compile(r"\b(?:sizeof|offsetof|strn?len)\s*(?:\((?:[^()]|\([^()]*\))*\)|[*\w.>-]+)")
_COMMENT_OR_LITERAL = re.compile(rf"//.*|(?s:/\*.*?\*/)|{_LITERAL}")


def code_of(lines: list[str]) -> str:
    """Without comments and literals."""
    return _COMMENT_OR_LITERAL.sub("", "\n".join(lines))


def without_sizes(text: str) -> str:
    return _SIZE.sub("0", text)


def _arguments_after(text: str, start: int) -> list[str]:
    """`start` is just past an opening parenthesis. Empty if it is not closed."""
    arguments, depth = [], 0
    for token in _BRACKET_OR_LITERAL.finditer(text, start):
        if not depth and token[0] in ",)":
            arguments.append(text[start : token.start()].strip())
            start = token.end()
            if token[0] == ")":
                return arguments
        else:
            depth += (token[0] in "([{") - (token[0] in ")]}")
    return []


def arguments_of_call(lines: list[str], function: str) -> list[str]:
    """Empty unless just one call of the function begins on the first line."""
    plain = function.removeprefix("__").removesuffix("_chk")
    variants = (plain, plain.removesuffix("64"), plain.removesuffix("from"))
    names = next((each for each in _SYNONYMS if plain in each), variants)
    calls = list(
        re.finditer(rf"\b(?:__builtin_)?(?:{'|'.join(map(re.escape, names))})\s*\(", "".join(lines[:1]))
    )
    return _arguments_after(" ".join(lines), calls[0].end()) if len(calls) == 1 else []


def is_member(argument: str, name: str) -> bool:
    """Whether it is that array itself. Its address, or a cast, is how a run of members is passed."""
    return bool(re.fullmatch(rf"\w[\w\s.\[\]>-]*(\.|->)\s*{re.escape(name)}", argument))


def is_about_layout(argument: str) -> bool:
    """Whether a length may have been worked out from a struct's layout, perhaps in a macro."""
    return bool(re.search(r"sizeof|offsetof|&|\b[A-Z][A-Z0-9_]+\b", argument))


def measures_range(arguments: list[str]) -> bool:
    """Whether a buffer's member also goes into its length, as in `f(&s->a, RANGE(S, a, b))`."""
    members = [re.fullmatch(r"[^,]*(?:\.|->)\s*(\w+)[\s)]*", each) for each in arguments[:2]]
    length = without_sizes(arguments[-1]) if len(arguments) > 1 else ""
    return any(
        each and re.search(rf"\b{each[1]}\b(?!\s*\[)", length) for each in members[: len(arguments) - 1]
    )


def measures_rest(arguments: list[str]) -> bool:
    """Whether the length is a struct's size less something."""
    return any(re.search(r"sizeof[\s(]*(?:\*\s*|struct\s+)\w+[\s)]*-(?!>)", each) for each in arguments)


def is_mentioned(lines: list[str], name: str, declared: int, reached: int) -> bool | None:
    """Whether a variable has an initialiser, or a use by the end of the statement on the line reached.

    None if it is not declared on that line of this text.
    """
    word = rf"\b{re.escape(name)}\b"
    declaration = re.search(rf"{word}(\s*\[[^]]*\])*\s*", "".join(lines[declared - 1 : declared]))
    if not name or not declaration:
        return None
    rest = declaration.string[declaration.end() :]
    if reached <= declared or not rest.startswith((",", ";")):
        return True
    statement = lines[reached - 1 : reached - 1 + LONGEST_STATEMENT]
    length = next((count for count, line in enumerate(statement, 1) if ";" in line), len(statement))
    text = code_of([rest, *lines[declared : reached - 1 + length]])
    return bool(re.search(rf"(?<!\.)(?<!->){word}", text))


class Spelling:
    def __init__(self, modules: Modules, sources: Sources) -> None:
        self._modules, self._sources = modules, sources

    def _lines_from(self, pc: int) -> list[list[str]]:
        """The text that starts at each of its lines, the innermost inlined call first."""
        module = self._modules.at(pc)
        if not module:
            return []
        linked = pc - module.bias
        places = module.recall("lines", linked, lambda facts: facts.lines_at(linked)) or []
        return [self._sources.lines(file)[line - 1 : line - 1 + LONGEST_STATEMENT] for file, line in places]

    def is_mentioned(self, name: str, file: str, declared: int, reached: int) -> bool | None:
        return is_mentioned(self._sources.lines(file), name, declared, reached)

    def indexes(self, pc: int, name: str) -> bool:
        innermost = next(iter(self._lines_from(pc)), [])
        return bool(re.search(rf"\b{re.escape(name)}\s*\[", "".join(innermost[:1])))

    def passes_to_macro(self, pc: int, name: str) -> bool:
        """A member's bare name can be an argument only to a macro."""
        pattern = rf"\b[A-Z_][A-Z0-9_]+\s*\(.*,\s*{re.escape(name)}\s*[,)]"
        return any(re.search(pattern, "".join(each[:1])) for each in self._lines_from(pc))

    def arguments(self, pc: int, function: str) -> list[str]:
        """A fortified call is inlined from a header, so the line that names it may be further out."""
        return next(filter(None, (arguments_of_call(each, function) for each in self._lines_from(pc))), [])
