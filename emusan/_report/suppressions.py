"""Suppression files: rules of our own, one on a line, and Valgrind's blocks in braces."""

import codecs
import contextlib
import fcntl
import fnmatch
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from emusan._report.frames import culprit, is_library, module_offset, without_parameters
from emusan._report.leak_kinds import LeakKind
from emusan._report.model import KIND_DESCRIPTIONS, Finding, Frame
from emusan._report.style import printable
from emusan._report.valgrind_suppressions import BadLine, Block, parse_block

_LARGEST_FILE = 64 << 20
_CONDITION = re.compile(r"""([^\s=]+)\s*=\s*(?:"((?:[^"\\]|\\.)+)"|((?:[^\s"\\]|\\.)+))(?:\s+|$)""")
_TYPE_KEYWORD = r"^(?:struct|class|union|enum) +"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class SuppressionError(ValueError):
    """A suppression file cannot be read, or has a bad line."""


def read_suppression_file(path: str, is_locked: bool = False) -> str:
    """Waits for any run that is rewriting it, unless the caller holds that lock itself."""
    try:
        with open(path, "rb") as file:
            if not is_locked:
                with contextlib.suppress(OSError):
                    fcntl.flock(file, fcntl.LOCK_SH)
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise SuppressionError(f"cannot read the suppression file {path}: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise SuppressionError(f"{path} is too large to be a suppression file")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        # Every rule and comment begins with an ASCII character, which shows the byte order.
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding) if encoding else data.decode(errors="surrogateescape")
    except UnicodeDecodeError as error:
        raise SuppressionError(f"{path} is not valid {error.encoding} text at byte {error.start}") from None
    # Files that were joined with `cat` have marks in the middle too.
    return re.sub(r"\r*\n|\r", "\n", text.replace("\ufeff", "").removesuffix("\x1a"))


class Suppressions:
    def __init__(self, files: Iterable[Sequence[str]]) -> None:
        """`files` are pairs of a path and its text. Raises SuppressionError."""
        self._rules: list[Block | _Conditions] = []
        for path, text in files:
            try:
                self._rules += _parse(text)
            except BadLine as error:
                raise SuppressionError(f"{path}, line {error.number}: {error.reason}") from None

    @classmethod
    def load(cls, paths: Iterable[str]) -> "Suppressions":
        return cls((path, read_suppression_file(path)) for path in paths)

    def matches(self, finding: Finding) -> bool:
        return self.name_of_match(finding) is not None

    def name_of_match(self, finding: Finding, leak_kind: LeakKind | None = None) -> str | None:
        """The name of the first block that matches, or the text of the first rule."""
        return next((rule.name for rule in self._rules if rule.matches(finding, leak_kind)), None)


def _parse(text: str) -> Iterator["Block | _Conditions"]:
    numbered = enumerate((line.strip() for line in text.split("\n")), 1)
    lines = ((number, line) for number, line in numbered if line and not line.startswith("#"))
    for number, line in lines:
        if line == "{":
            yield parse_block(number, lines)
        else:
            yield _parse_rule(number, line)


def _function_names(frame: Frame) -> list[str | None]:
    if frame.function is None:
        return [frame.symbol, module_offset(frame)]
    return [frame.function, without_parameters(frame.function), frame.symbol]


def _path_tails(paths: Iterable[str | None]) -> Iterator[str]:
    for path in filter(None, paths):
        parts = os.path.normpath(path).split("/")
        yield from ("/".join(parts[first:]) for first in range(len(parts)))


def _type_names(finding: Finding) -> Iterator[str]:
    for name in finding.expected_type, finding.actual_type, finding.object and finding.object.type:
        if name:
            yield name
            yield re.sub(_TYPE_KEYWORD, "", name)


_SUBJECTS: dict[str, Callable[[Finding], Iterable[str | None]]] = {
    "kind": lambda finding: [finding.kind],
    "type": _type_names,
    "member": lambda finding: [finding.member],
    "at": lambda finding: _function_names(frame) if (frame := culprit(finding.stack)) else [],
    "function": lambda finding: (name for frame in finding.stack for name in _function_names(frame)),
    "file": lambda finding: _path_tails(frame.file for frame in finding.stack),
    "module": lambda finding: _path_tails(frame.module for frame in finding.stack),
}


class _Conditions(NamedTuple):
    name: str
    patterns: list[tuple[str, str]]  # a key of _SUBJECTS, and a pattern for fnmatch

    def matches(self, finding: Finding, leak_kind: LeakKind | None = None) -> bool:
        return all(
            any(text is not None and fnmatch.fnmatchcase(text, pattern) for text in _SUBJECTS[key](finding))
            for key, pattern in self.patterns
        )


def _parse_rule(number: int, line: str) -> _Conditions:
    name, patterns = line, []
    while line and not line.startswith("#"):
        condition = _CONDITION.match(line)
        if condition is None:
            example = 'kind=out-of-bounds type="struct header"'
            raise BadLine(number, f"expected KEY=PATTERN, as in {example}, but found '{line[:40]}'")
        key, glob = condition[1].lower(), condition[2] or condition[3]
        if key not in _SUBJECTS:
            raise BadLine(number, f"unknown key '{key[:40]}'; the keys are {', '.join(_SUBJECTS)}")
        if re.search(r"[\udc80-\udcff]", glob):
            raise BadLine(number, f"the pattern '{glob}' is not UTF-8; save the file as UTF-8")
        pattern = _to_fnmatch(re.sub(_TYPE_KEYWORD, "", glob) if key == "type" else glob)
        if key == "kind" and not fnmatch.filter(KIND_DESCRIPTIONS, pattern):
            raise BadLine(number, f"unknown kind '{glob}'; the kinds are {', '.join(KIND_DESCRIPTIONS)}")
        patterns.append((key, pattern))
        line = line[condition.end() :]
    return _Conditions(name, patterns)


def _to_fnmatch(glob: str) -> str:
    """Our brackets are literal, as array types need, and a backslash makes any character literal."""
    return re.sub(r"\\?([\[])|\\(.)", _literal, glob)


def _literal(match: re.Match[str]) -> str:
    char = match[1] or match[2]
    return f"[{char}]" if char in "*?[" else char


def rule_for(finding: Finding) -> str:
    """A rule for this finding that outlasts edits and rebuilds: it has no line number or folder."""
    conditions = [("kind", _glob_for(finding.kind))]
    if frame := culprit(finding.stack):
        name = without_parameters(frame.function) if frame.function else module_offset(frame)
        conditions.append(("at", _glob_for(name)))
        if path := frame.file or frame.module:
            conditions.append(("file" if frame.file else "module", _glob_for(os.path.basename(path))))
    if finding.kind == "leak":
        # The innermost function is often a wrapper of malloc, through which every new leak would pass too.
        callers = [frame.function for frame in finding.stack if frame.function and not is_library(frame)]
        conditions += [("function", _glob_for(without_parameters(name))) for name in callers[1:3]]
    if finding.member:
        conditions.append(("member", _any_length(_glob_for(finding.member))))
    elif type_name := finding.expected_type or next(_type_names(finding), None):
        conditions.append(("type", _any_length(_glob_for(type_name))))
    return " ".join(f'{key}="{glob}"' if " " in glob else f"{key}={glob}" for key, glob in conditions)


def _glob_for(text: str) -> str:
    escaped = re.sub(r'[*?"\\]', r"\\\g<0>", text)
    return "".join(char if char.isprintable() else "?" for char in escaped)


def _any_length(glob: str) -> str:
    """The length of an allocated array, like an index, may differ from run to run."""
    return re.sub(r"\[-?\d+\]", "[*]", glob)


def baseline(findings: Sequence[Finding], earlier: str = "") -> str:
    """The text of a file that silences these findings, and begins with the text `earlier`."""
    rules = {rule_for(finding): finding for finding in reversed(findings)}
    rules = {rule: finding for rule, finding in rules.items() if f"\n{rule}\n" not in f"\n{earlier}\n"}
    head = earlier.rstrip("\n") or "# Known findings, for effsan-run --suppressions."
    entries = [f"\n# {printable(finding.message)}\n{rule}\n" for rule, finding in sorted(rules.items())]
    return head + "\n" + "".join(entries)
