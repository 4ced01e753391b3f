"""Finds the heap blocks that the program can no longer reach."""

from __future__ import annotations

import re
import struct
from typing import TYPE_CHECKING, NamedTuple

from emusan._report.frames import shorten
from emusan._report.model import Finding, Frame
from emusan._report.style import counted
from emusan._shadow_runtime import _core

from .roots import find_roots

if TYPE_CHECKING:
    from emusan._checker.checker import Checker
    from emusan._linux.process import Process

_LONGEST_TYPE = 80


class _Group(NamedTuple):
    """Leaked blocks of one type. The direct ones are those that no other leaked block leads to."""

    type_name: str | None
    blocks: int
    size: int
    direct_blocks: int


def find_leaks(process: Process, checker: Checker) -> list[Finding]:
    """One finding for each allocation stack: the largest first, but the indirect ones last."""
    roots = find_roots(process, checker)
    spans = b"".join(struct.pack("<QQ", *span) for span in roots.spans)
    by_stack: dict[tuple[Frame, ...], list[_Group]] = {}
    for address, count, size, direct in struct.iter_unpack("<4Q", _core.find_leaks(spans, roots.words)):
        example = next(checker.live_blocks(address))
        type_name = example.type_name
        if type_name and size != count * example.size:
            type_name = re.sub(r"\[\d+\]((?:\[\d+\])*)$", r"[]\1", type_name)  # arrays of several lengths
        by_stack.setdefault(checker.frames(example.stack_id), []).append(
            _Group(type_name, count, size, direct)
        )

    def rank(stack: tuple[Frame, ...]) -> tuple[bool, int]:
        groups = by_stack[stack]
        return any(group.direct_blocks for group in groups), sum(group.size for group in groups)

    return [_finding(stack, by_stack[stack]) for stack in sorted(by_stack, key=rank, reverse=True)]


def _finding(stack: tuple[Frame, ...], groups: list[_Group]) -> Finding:
    count, size = sum(group.blocks for group in groups), sum(group.size for group in groups)
    largest_first = sorted(groups, key=lambda group: group.size, reverse=True)
    types = list(dict.fromkeys(group.type_name for group in largest_first if group.type_name))
    message = f"{counted(size, 'byte')} in {counted(count, 'block')}"
    if types:
        message += f" of type {shorten(types[0], _LONGEST_TYPE)}"
    if len(types) > 1:
        message += f" and {counted(len(types) - 1, 'other type')}"
    if any(group.direct_blocks for group in groups):
        message += " can no longer be reached"
    else:
        message += " can be reached only from other leaked blocks"
    return Finding(
        kind="leak",
        message=message,
        count=count,
        stack=stack,
        actual_type=types[0] if types else None,
        leaked_bytes=size,
    )
