"""A finding as the nearest of Memcheck's errors. Readers such as CTest count errors by these very words."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from emusan._leaks import INDIRECTLY_LOST
from emusan._linux.numbers import GUEST_NAMES
from emusan._report.frames import simplify
from emusan._report.model import Finding, Frame
from emusan._report.style import PREFIX
from emusan._report.valgrind_suppressions import ACCESS_SIZES

_SYSTEM_CALLS = frozenset(GUEST_NAMES.values())
# Valgrind's names for the buffers of common calls, where that is not `CALL(buf)`.
_PARAMETERS = {
    **{name: f"{name}(vector[...])" for name in ("readv", "writev", "preadv", "pwritev")},
    **{name: f"{name}(filename)" for name in ("open", "openat", "execve")},
    "sendto": "socketcall.sendto(msg)",
    "recvfrom": "socketcall.recvfrom(buf)",
    "sendmsg": "sendmsg(msg.msg_iov[0])",
    "recvmsg": "recvmsg(msg.msg_iov[0])",
    "ioctl": "ioctl(generic)",
}


class Note(NamedTuple):
    text: str
    stack: Sequence[Frame] = ()


class Heading(NamedTuple):
    kind: str  # in XML
    what: str
    suppression_kind: str
    suppression_detail: str | None = None


class Error(NamedTuple):
    heading: Heading
    stack: Sequence[Frame]
    notes: Sequence[Note] = ()
    leaked: tuple[int, int] | None = None  # bytes and blocks


def _system_call(finding: Finding, complaint: str, argument: str | None = None) -> Heading | None:
    call = finding.access and finding.access.via
    if not call or call not in _SYSTEM_CALLS:
        return None
    parameter = f"{call}(arg{argument})" if argument else _PARAMETERS.get(call, f"{call}(buf)")
    return Heading("SyscallParam", f"Syscall param {parameter} {complaint} byte(s)", "Param", parameter)


def _bad_access(finding: Finding) -> Heading:
    access = finding.access
    verb, size = "write" if access and access.is_write else "read", access.size if access else 0
    unit = size if size in ACCESS_SIZES and access and not access.via else 1
    return _system_call(finding, "points to unaddressable") or Heading(
        f"Invalid{verb.title()}", f"Invalid {verb} of size {max(size, 1)}", f"Addr{unit}"
    )


def _crash(finding: Finding) -> Heading | None:
    """To Memcheck an abort or a division by zero is no error, and only ends the program."""
    if finding.access:
        return _bad_access(finding)
    if finding.signal == "SIGSEGV" and finding.stack and not finding.stack[0].function:
        return Heading("InvalidJump", "Jump to the invalid address stated on the next line", "Jump")
    return None


def _unset_value(finding: Finding) -> Heading:
    if finding.use == "address":
        return Heading("UninitValue", "Use of uninitialised value of size 8", "Value8")
    if finding.use == "system-call":
        argument = re.search(r" is argument (\d) of the system call", finding.message)
        complaint = "contains uninitialised" if argument else "points to uninitialised"
        if heading := _system_call(finding, complaint, argument[1] if argument else None):
            return heading
    return Heading("UninitCondition", "Conditional jump or move depends on uninitialised value(s)", "Cond")


def _client_check(finding: Finding) -> Heading | None:
    if not (finding.access and (finding.access.via or "").startswith("VALGRIND_CHECK_")):
        return None
    state = "Uninitialised" if finding.kind == "uninitialised-value" else "Unaddressable"
    return Heading("ClientCheck", f"{state} byte(s) found during client check request", "User")


def _overlap(finding: Finding) -> Heading:
    function = (finding.access and finding.access.via) or "a copy"
    return Heading("Overlap", f"Source and destination overlap in {function}", "Overlap")


def _invalid_free(finding: Finding) -> Heading:
    return Heading("InvalidFree", "Invalid free() / delete / delete[] / realloc()", "Free")


def _mismatched_free(finding: Finding) -> Heading:
    return Heading("MismatchedFree", "Mismatched free() / delete / delete []", "Free")


def _requested_leak(finding: Finding) -> Heading | None:
    """Of a search that the program asked for. The one at the exit makes loss records of every kind."""
    if finding.message.endswith(INDIRECTLY_LOST):
        return None
    what = f"{finding.leaked_bytes or 0:,} bytes in {finding.count:,} blocks are definitely lost"
    return Heading(
        "Leak_DefinitelyLost", f"{what} in loss record 1 of 1", "Leak", "match-leak-kinds: definite"
    )


HEADINGS: dict[str, Callable[[Finding], Heading | None]] = {
    "type-confusion": _bad_access,
    "type-abuse": _bad_access,
    "subobject-overflow": _bad_access,
    "out-of-bounds": _bad_access,
    "use-after-free": _bad_access,
    "use-after-return": _bad_access,
    "use-after-scope": _bad_access,
    "double-free": _invalid_free,
    "invalid-free": _invalid_free,
    "mismatched-free": _mismatched_free,
    "overlapping-copy": _overlap,
    "uninitialised-value": _unset_value,
    "crash": _crash,
    "leak": _requested_leak,
}


def error_for(finding: Finding, thread: int, shows_origins: bool) -> Error | None:
    if (heading := _client_check(finding) or HEADINGS[finding.kind](finding)) is None:
        return None
    if finding.kind == "uninitialised-value":
        notes = list(_origin(finding)) if shows_origins else []
    else:
        notes = list(_address(finding, thread))
    explanation = Note(f"{PREFIX}{finding.kind}: {simplify(finding.message)}")
    leaked = (finding.leaked_bytes or 0, finding.count) if finding.kind == "leak" else None
    return Error(heading, finding.stack, [*notes, explanation], leaked)


def _origin(finding: Finding) -> Iterator[Note]:
    if finding.allocated_at:
        storage = "heap" if finding.object and finding.object.storage == "heap" else "stack"
        yield Note(f"Uninitialised value was created by a {storage} allocation", finding.allocated_at)


def _address(finding: Finding, thread: int) -> Iterator[Note]:
    target = finding.object
    if finding.access:
        address = finding.access.address
    elif target and finding.kind != "invalid-free":
        address = target.address
    else:
        # Only the explanation says where in the block an invalid free points.
        yield from _history(finding, "Block was free'd at")
        return
    subject = f"Address {address:#x} is"
    if finding.kind in ("use-after-return", "use-after-scope") or (target and target.storage == "stack"):
        yield Note(f"{subject} on thread {thread}'s stack")
    elif target is None:
        if finding.kind == "crash":
            yield Note(f"{subject} not stack'd, malloc'd or (recently) free'd")
    else:
        offset = address - target.address
        side = "before" if offset < 0 else "inside" if offset < target.size else "after"
        distance = {"before": -offset, "inside": offset, "after": offset - target.size}[side]
        subject += f" {distance:,} bytes {side}"
        if target.storage == "global":
            yield Note(f'{subject} data symbol "{target.name or "???"}"')
        elif finding.freed_at:
            yield from _history(finding, f"{subject} a block of size {target.size:,} free'd")
        else:
            yield Note(f"{subject} a block of size {target.size:,} alloc'd", finding.allocated_at)


def _history(finding: Finding, freed: str) -> Iterator[Note]:
    if finding.freed_at:
        yield Note(freed, finding.freed_at)
    if finding.allocated_at:
        yield Note("Block was alloc'd at", finding.allocated_at)
