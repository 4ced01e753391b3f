"""Valgrind's suppression blocks, applied to the findings that Memcheck would also make."""

import fnmatch
import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from emusan._report.model import Finding, Frame

_BAD_ADDRESS = ("out-of-bounds", "subobject-overflow", "use-after-free", "use-after-return", "crash")
_UNSET = ("uninitialised-value",)
# Memcheck steps through a library call, where any of its uses may come first.
_USES = {"Cond": ("branch", "library-call"), "Value": ("address", "library-call"), "Param": ("system-call",)}
_KINDS = {
    "Addr": _BAD_ADDRESS,
    "Param": _BAD_ADDRESS + _UNSET,
    "Cond": _UNSET,
    "Value": _UNSET,
    "Jump": ("crash",),
    "Free": ("double-free", "invalid-free", "mismatched-free"),
    "Leak": ("leak",),
}
_ALIASES = {"bcmp": "memcmp", "memcmpeq": "memcmp", "index": "strchr", "rindex": "strrchr"}
_ANY_FRAMES = "..."
_BELOW_MAIN = re.compile(r"fun:(?:\(below main\)|_+libc_start\S*|_start|start_thread|_*clone3?)$")


class BadLine(Exception):
    def __init__(self, number: int, reason: str) -> None:
        self.number = number
        self.reason = reason


class Block(NamedTuple):
    kinds: tuple[str, ...]
    access_size: int | None
    system_call: str | None
    locations: list[str]
    uses: tuple[str, ...]

    def matches(self, finding: Finding) -> bool:
        if finding.kind not in self.kinds or (finding.use and finding.use not in self.uses):
            return False
        access = finding.access
        if self.system_call and (access is None or access.via != self.system_call):
            return False
        # Memcheck sees a library call as many small accesses, where we see one range.
        if self.access_size and (access is None or (not access.via and access.size != self.access_size)):
            return False
        return _stack_matches(self.locations, finding.stack) or (
            finding.use == "library-call" and _matches_from_call(self.locations, finding.stack)
        )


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

    system_call = None
    detail = rest[0][1]
    if not _is_location(detail) and (kind in ("Param", "FishyValue", "Leak") or not is_memcheck):
        if kind == "Param":
            system_call = _system_call(detail)
        elif kind == "Leak" and not detail.startswith("match-leak-kinds:"):
            raise BadLine(rest[0][0], f"expected match-leak-kinds: or a frame, but found '{detail[:40]}'")
        elif kind == "Leak" and not re.search("definite|indirect|all", detail.partition(":")[2]):
            kinds = ()  # blocks that are still reachable, or possibly so, are never findings
        del rest[0]
    for number, line in rest:
        if not _is_location(line):
            raise BadLine(number, f"expected fun:, obj:, src: or '...', but found '{line[:40]}'")
    if not rest:
        raise BadLine(opened_at, "this suppression has no frame")
    return Block(
        kinds, int(size[:9]) if size else None, system_call, [line for _, line in rest], _USES.get(kind, ())
    )


def _is_location(line: str) -> bool:
    return line == _ANY_FRAMES or line.startswith(("fun:", "obj:", "src:"))


def _system_call(parameter: str) -> str:
    """`write(buf)` gives `write`, and `socketcall.sendto(msg)` gives `sendto`."""
    return parameter.partition("(")[0].rpartition(".")[2]


def _stack_matches(locations: Sequence[str], stack: Sequence[Frame]) -> bool:
    """Follows every way of lining the locations up with the innermost frames."""
    # Valgrind's own malloc and string functions stand where ours, or glibc's inner ones, do.
    own = next((index for index, frame in enumerate(stack) if not frame.runtime), len(stack))
    positions = set(range(max(own, 1)))
    for count, location in enumerate(locations):
        if location == _ANY_FRAMES:
            positions = set(range(min(positions), len(stack) + 1))
            continue
        # Valgrind sees inlined calls only if asked to, so a suppression may leave them out.
        for index in range(len(stack)):
            if index in positions and stack[index].inlined:
                positions.add(index + 1)
        reached = {index + 1 for index in positions if index < len(stack) and _fits(location, stack[index])}
        if count == 0 and own and "vgpreload" in location:
            reached.add(own)
        # Our stacks end at main, or at a thread's function.
        if len(stack) in positions and count and _BELOW_MAIN.match(location):
            reached.add(len(stack))
        if not reached:
            return False
        positions = reached
    return True


def _matches_from_call(locations: Sequence[str], stack: Sequence[Frame]) -> bool:
    """We report `printf("%s")` as the call begins, and Memcheck some frames further in."""
    return any(
        location != _ANY_FRAMES and _fits(location, stack[0]) and _stack_matches(locations[index:], stack)
        for index, location in enumerate(locations)
    )


def _fits(location: str, frame: Frame) -> bool:
    scheme, _, glob = location.partition(":")
    if scheme == "obj":
        return _glob_matches(glob, frame.module or "???")
    if scheme == "src":
        name, colon, line = glob.rpartition(":")
        if not (colon and line.isdecimal()):
            name, line = glob, str(frame.line)
        return line == str(frame.line) and _glob_matches(name, os.path.basename(frame.file or "???"))
    names = [name for name in (frame.symbol, frame.function) if name] or ["???"]
    return any(_glob_matches(glob, name) for name in names) or (
        frame.runtime and _public_name(glob) in map(_public_name, names)
    )


def _public_name(name: str) -> str:
    """glibc has many names for one function: `__GI___libc_write` is `write`, `__strlen_avx2` is `strlen`."""
    name = re.sub(r"^(?:_+(?:GI|libc|IO|new)(?=_))*_*|_(?:s?sse\d|avx|evex|erms).*|@.*", "", name)
    return _ALIASES.get(name, name)


def _glob_matches(glob: str, text: str) -> bool:
    return fnmatch.fnmatchcase(text, glob.replace("[", "[[]"))
