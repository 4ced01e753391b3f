"""What a run found, and what it could not check. The public classes mirror the JSON report."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "type-confusion",
    "subobject-overflow",
    "out-of-bounds",
    "use-after-free",
    "use-after-return",
    "double-free",
    "invalid-free",
    "mismatched-free",
    "crash",
    "type-abuse",
    "leak",
    "uninitialised-value",
    "overlapping-copy",
    "use-after-scope",
]
# What an uninitialised value was used for.
Use = Literal["branch", "address", "system-call", "library-call"]

KIND_DESCRIPTIONS: dict[Kind, str] = {
    "type-confusion": "An object is used as a type that it does not have.",
    "subobject-overflow": "An access leaves a member, though not the object that holds it.",
    "out-of-bounds": "An access leaves a heap block, a stack variable or a global.",
    "use-after-free": "A heap block is used after it was freed.",
    "use-after-return": "A stack variable is used after its function returned.",
    "double-free": "A heap block is freed twice.",
    "invalid-free": "A pointer is freed that no allocation returned.",
    "mismatched-free": "A block is freed by the wrong one of free, delete and delete[].",
    "crash": "The program is killed by a fault or an abort.",
    "type-abuse": "A struct is used as another that begins with the same members.",
    "leak": "A heap block is unreachable at exit.",
    "uninitialised-value": "A value that was never set decides a branch, forms an address or reaches a call.",
    "overlapping-copy": "The source and the destination of memcpy, strcpy or strcat overlap.",
    "use-after-scope": "A stack variable is used after its block, or a temporary after its destructor.",
}


@dataclass(frozen=True, kw_only=True)
class Frame:
    """One source-level frame. An inlined call shares the address of the frame that follows it."""

    function: str | None
    file: str | None = None
    line: int | None = None
    column: int | None = None
    module: str | None = None
    offset: int = 0  # the link-time address within the module
    symbol: str | None = None  # the name before demangling
    inlined: bool = False
    at_entry: bool = False  # the address is that of its function's first instruction
    runtime: bool = False  # in libc, the dynamic linker or the C++ library


@dataclass(frozen=True, kw_only=True)
class Access:
    is_write: bool
    address: int
    size: int
    via: str | None = None  # the library function or system call that made it


@dataclass(frozen=True, kw_only=True)
class Field:
    """A member or element near the access. Offsets count from the start of the object."""

    name: str
    type: str
    offset: int
    size: int


@dataclass(frozen=True, kw_only=True)
class MemoryObject:
    storage: Literal["heap", "stack", "global"]
    address: int
    size: int
    name: str | None = None  # of a variable
    function: str | None = None  # whose frame holds a stack variable
    type: str | None = None
    fields: tuple[Field, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One bug. Stacks list the innermost frame first."""

    kind: Kind
    message: str
    count: int = 1
    stack: tuple[Frame, ...] = ()
    access: Access | None = None
    object: MemoryObject | None = None
    expected_type: str | None = None
    actual_type: str | None = None
    member: str | None = None  # the member overrun or never set, as in "account.number[8]"
    reached: str | None = None  # the member that the access landed in
    allocated_at: tuple[Frame, ...] = ()
    freed_at: tuple[Frame, ...] = ()
    signal: str | None = None  # of a crash, as in "SIGSEGV"
    leaked_bytes: int | None = None
    use: Use | None = None
    left_at: tuple[Frame, ...] = ()  # where the pointer left its object, or was kept beyond its frame


@dataclass(frozen=True, kw_only=True)
class Excused:
    """Accesses at one place that failed their check, and the rule that let them pass."""

    rule: str
    stack: tuple[Frame, ...] = ()
    count: int = 1


Reason = Literal[
    "internal-error",
    "language",
    "no-debug-info",
    "library-without-debug-info",
    "line-tables-only",
    "damaged-debug-info",
    "allocator",
    "exec",
    "replaced",
]


@dataclass(frozen=True, kw_only=True)
class Unchecked:
    """A program or library that got fewer checks than it might have, or none."""

    reason: Reason
    path: str
    message: str  # one line, with the cause and any cure
