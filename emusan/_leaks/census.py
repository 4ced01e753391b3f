"""Counts the live heap blocks by where they were allocated, and by how the program can reach them."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from emusan._report.leak_kinds import LEAK_KINDS, LeakKind
from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.packing import words

from .roots import find_roots

if TYPE_CHECKING:
    from emusan._checker.checker import Block, Checker
    from emusan._linux.process import Process

_KINDS = protocol.LEAK_KIND_COUNT
_GROUP = struct.Struct(f"<{3 + 2 * _KINDS}Q")


class Group(NamedTuple):
    """The blocks of one allocation stack and one type."""

    example: int  # the address of one of them
    stack_id: int
    bytes_behind: int  # of the indirectly lost blocks that its definitely lost ones lead to
    blocks: dict[LeakKind, int]
    sizes: dict[LeakKind, int]

    def example_block(self, checker: Checker) -> Block:
        """A heap block and an object in it may have one address."""
        block = checker.block_at(self.example)
        return block if block and block.stack_id == self.stack_id else next(checker.live_blocks(self.example))


def take_census(
    process: Process,
    checker: Checker,
    *,
    wants_all: bool = False,
    heuristics: int = 0,
    excused_stacks: Iterable[int] = (),
) -> list[Group]:
    """Of the lost blocks, unless `wants_all`. `heuristics` are the core's HEURISTIC_ bits.

    The blocks of `excused_stacks` count as reachable.
    """
    roots = find_roots(process, checker)
    spans = b"".join(struct.pack("<QQ", *span) for span in roots.spans)
    found = _core.find_leaks(spans, roots.words, words(*excused_stacks), heuristics, wants_all)
    return [
        Group(example, stack_id, behind, _by_kind(tallies[:_KINDS]), _by_kind(tallies[_KINDS:]))
        for example, stack_id, behind, *tallies in _GROUP.iter_unpack(found)
    ]


def _by_kind(numbers: list[int]) -> dict[LeakKind, int]:
    return dict(zip(LEAK_KINDS, numbers, strict=True))
