"""The settings of one run, however they were given."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

Checks = Literal["full", "bounds", "type"]
Color = Literal["auto", "always", "never"]

MEGABYTE = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Options:
    """Paths are absolute, because the guest may change directory."""

    # What is checked
    strict: bool = False
    pedantic: bool = False
    disabled_rules: tuple[str, ...] = ()  # globs
    checks: Checks = "full"
    leaks: bool = False
    uninit: bool = False
    client_requests: bool = True
    allocators: tuple[str, ...] = ()
    quarantine_bytes: int = 16 * MEGABYTE
    suppressions: tuple[str, ...] = ()

    # How the program is run
    sysroot: str | None = None
    debug_dirs: tuple[str, ...] = ()
    cache: bool = True
    trace_children: bool = False
    gdb_port: int | None = None  # 0 picks a free one

    # What a finding does
    max_errors: int | None = None
    abort: bool = False
    error_exitcode: int = 66  # 0 keeps the program's own status

    # What is written
    count: bool = False
    quiet: bool = False
    stats: bool = False
    explain: bool = False
    color: Color = "auto"
    source_maps: tuple[tuple[str, str], ...] = ()
    log_file: str | None = None
    json: str | None = None
    sarif: str | None = None
    write_suppressions: str | None = None


class AllocatorSpec(NamedTuple):
    """One of `Options.allocators`. Arguments count from 1, and a method's `this` is its first."""

    allocate: str
    size_arguments: tuple[int, ...]  # the size is their product
    free: str | None
    pointer_argument: int


def parse_allocator(text: str) -> AllocatorSpec:
    """Raises ValueError."""
    name = r"\s*((?:[^\s:,=]|::)+)\s*"
    number = r"\s*([1-9][0-9]?)\s*"
    spec = re.fullmatch(
        rf"{name}(?::\s*size={number}(?:\*{number})?)?(?:,{name}(?::\s*ptr={number})?)?", text
    )
    if spec is None:
        raise ValueError(
            f"expected ALLOC[:size=N[*M]][,FREE[:ptr=N]] with arguments counted from 1, not '{text}'"
        )
    allocate, size, factor, free, pointer = spec.groups()
    sizes = tuple(int(argument) for argument in (size or 1, factor) if argument)
    return AllocatorSpec(allocate, sizes, free, int(pointer or 1))
