"""Valgrind's suppression blocks, applied to the findings that Memcheck would also make."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from emusan._report.leak_kinds import LEAK_KINDS, LeakKind
from emusan._report.model import Finding
from emusan._report.valgrind_stacks import ANY_FRAMES, stack_matches

ACCESS_SIZES = (1, 2, 4, 8, 16, 32)
_BAD_ADDRESS = (
    *("out-of-bounds", "subobject-overflow", "crash"),
    *("use-after-free", "use-after-return", "use-after-scope"),
)
_UNSET = ("uninitialised-value",)
# Memcheck steps through a library call, where any of its uses may come first.
_USES = {
    "Cond": ("branch", "library-call"),
    "Value": ("address", "library-call"),
    "Param": ("system-call", "library-call"),
}
_KINDS = {
    "Addr": _BAD_ADDRESS,
    "Param": _BAD_ADDRESS + _UNSET,
    "Cond": _UNSET,
    "Value": _UNSET,
    "Jump": ("crash",),
    "Free": ("double-free", "invalid-free", "mismatched-free"),
    "Leak": ("leak",),
    "User": _BAD_ADDRESS + _UNSET,
    "Overlap": ("overlapping-copy",),
}
_STREAM_FUNCTION = re.compile(r"_*(?:f?puts|fgets|fopen|fread|fwrite)(?:_unlocked|_chk)?")
_SYSTEM_CALL_NAMES = {"fstatat": "newfstatat"}


class BadLine(Exception):
    def __init__(self, number: int, reason: str) -> None:
        self.number = number
        self.reason = reason


class Block(NamedTuple):
    name: str
    kinds: tuple[str, ...]
    access_size: int | None
    system_call: str | None
    locations: list[str]
    uses: tuple[str, ...]
    leak_kinds: tuple[LeakKind, ...]

    def matches(self, finding: Finding, leak_kind: LeakKind | None = None) -> bool:
        """Without `leak_kind`, a leak is taken to be lost, directly or not."""
        if finding.kind not in self.kinds or (finding.use and finding.use not in self.uses):
            return False
        if not set([leak_kind] if leak_kind else ["definite", "indirect"]).intersection(self.leak_kinds):
            return False
        access = finding.access
        via = (access and access.via) or ""
        # Memcheck sees a stream's buffer where it reaches the kernel.
        if self.system_call and via != self.system_call and not _STREAM_FUNCTION.fullmatch(via):
            return False
        # It sees a library call as many small accesses, where we see one range.
        is_one_access = access and not via and access.size in ACCESS_SIZES
        if self.access_size and (access is None or (is_one_access and access.size != self.access_size)):
            return False
        return stack_matches(self.locations, finding.stack)


def parse_block(opened_at: int, lines: Iterator[tuple[int, str]]) -> Block:
    """Reads up to the closing brace. A block of another tool or kind is checked, and matches nothing."""
    body = []
    for number, line in lines:
        if line in ("{", "}"):
            break
        body.append((number, line))
    else:
        line = ""
    if line != "}":
        raise BadLine(opened_at, "this '{' is never closed by a '}'")
    if len(body) < 3:
        raise BadLine(opened_at, "a Valgrind suppression needs a name, TOOL:KIND and at least one frame")
    (number, heading), *rest = body[1:]
    parsed = re.fullmatch(r"([\w,-]+):([A-Za-z][\w:-]*?)(\d*)", heading)
    if parsed is None or parsed[1] in ("fun", "obj", "src"):
        raise BadLine(number, f"expected TOOL:KIND, as in Memcheck:Addr4, but found '{heading[:40]}'")
    tools, kind, size = parsed.groups()
    if kind == "Value":
        # Value0 is Cond's old name. Any other size is that of an address, and not of what was never set.
        kind, size = "Cond" if size == "0" else kind, ""
    is_memcheck = "memcheck" in tools.lower().split(",")
    kinds = _KINDS.get(kind, ()) if is_memcheck else ()

    system_call, leak_kinds = None, LEAK_KINDS
    detail = rest[0][1]
    if not _is_location(detail) and (kind in ("Param", "FishyValue", "Leak") or not is_memcheck):
        if kind == "Param":
            system_call = _system_call(detail)
        elif kind == "Leak" and not detail.startswith("match-leak-kinds:"):
            raise BadLine(rest[0][0], f"expected match-leak-kinds: or a frame, but found '{detail[:40]}'")
        elif kind == "Leak" and "all" not in detail:
            leak_kinds = tuple(each for each in LEAK_KINDS if each in detail)
        del rest[0]
    for number, line in rest:
        if not _is_location(line):
            raise BadLine(number, f"expected fun:, obj:, src: or '...', but found '{line[:40]}'")
    if not rest:
        raise BadLine(opened_at, "this suppression has no frame")
    access_size, locations = int(size[:9]) if size else None, [line for _, line in rest]
    return Block(body[0][1], kinds, access_size, system_call, locations, _USES.get(kind, ()), leak_kinds)


def _is_location(line: str) -> bool:
    return line == ANY_FRAMES or line.startswith(("fun:", "obj:", "src:"))


def _system_call(parameter: str) -> str:
    """`write(buf)` gives `write`, and `socketcall.sendto(msg)` gives `sendto`."""
    name = parameter.partition("(")[0].rpartition(".")[2]
    return _SYSTEM_CALL_NAMES.get(name, name)
