"""Finds the heap blocks that the program can no longer reach."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

from emusan._report.frames import shorten
from emusan._report.model import Finding, Frame
from emusan._report.style import counted

from .census import Group, take_census

if TYPE_CHECKING:
    from emusan._checker.checker import Checker
    from emusan._linux.process import Process

INDIRECTLY_LOST = " can be reached only from other leaked blocks"  # how such a leak's message ends
_LONGEST_TYPE = 80


class _Leaked(NamedTuple):
    """Leaked blocks of one type. The direct ones are those that no other leaked block leads to."""

    type_name: str | None
    blocks: int
    size: int
    direct_blocks: int


def find_leaks(process: Process, checker: Checker) -> list[Finding]:
    """One finding for each allocation stack: the largest first, but the indirect ones last.

    Blocks that a suppressed leak leads to are left out, unless they are suppressed themselves.
    """
    groups = take_census(process, checker)
    findings = _findings(checker, groups)
    suppressed = {finding.stack for finding in findings if checker.suppresses(finding)}
    if not 0 < len(suppressed) < len(findings):
        return findings
    excused = {group.stack_id for group in groups if checker.frames(group.stack_id) in suppressed}
    others = _findings(checker, take_census(process, checker, excused_stacks=excused))
    return others + [finding for finding in findings if finding.stack in suppressed]


def _findings(checker: Checker, groups: list[Group]) -> list[Finding]:
    by_stack: dict[tuple[Frame, ...], list[_Leaked]] = {}
    for group in groups:
        example = group.example_block(checker)
        type_name, count, size = example.type_name, sum(group.blocks.values()), sum(group.sizes.values())
        if type_name and size != count * example.size:
            type_name = re.sub(r"\[\d+\]((?:\[\d+\])*)$", r"[]\1", type_name)  # arrays of several lengths
        by_stack.setdefault(checker.frames(group.stack_id), []).append(
            _Leaked(type_name, count, size, group.blocks["definite"])
        )

    def rank(stack: tuple[Frame, ...]) -> tuple[bool, int]:
        leaked = by_stack[stack]
        return any(each.direct_blocks for each in leaked), sum(each.size for each in leaked)

    return [_finding(stack, by_stack[stack]) for stack in sorted(by_stack, key=rank, reverse=True)]


def _finding(stack: tuple[Frame, ...], groups: list[_Leaked]) -> Finding:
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
        message += INDIRECTLY_LOST
    return Finding(
        kind="leak",
        message=message,
        count=count,
        stack=stack,
        actual_type=types[0] if types else None,
        leaked_bytes=size,
    )
