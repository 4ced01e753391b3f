"""One finding, as text for a person."""

import itertools
import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from emusan._report import picture
from emusan._report.frames import culprit, is_library, module_offset, shorten, shorten_path, simplify
from emusan._report.model import Finding, Frame, MemoryObject
from emusan._report.sources import Sources
from emusan._report.style import ALARM, FAINT, PLACE, PREFIX, STRONG, Style, clip, counted, printable

_INDENT = "  "
_CONTEXT_LINES = 2
_LONGEST_TYPE = 200
_LONGEST_FUNCTION = 100
_LONGEST_SOURCE_LINE = 200
_LONGEST_ALIGNED_NAME = 32
_MOST_STACK_LINES = 16


def format_finding(finding: Finding, sources: Sources, style: Style, pid: int | None = None) -> str:
    """`pid` names the process, where that is not the one the user started."""
    message = printable(simplify(finding.message)) + (f" (in process {pid})" if pid else "")
    heading = f"{PREFIX}{finding.kind}: "
    title = style.paint(heading, ALARM) + style.paint(style.wrap(message, len(heading), len(PREFIX)), STRONG)
    sections = [
        _source_context(culprit(finding.stack), sources, style),
        _facts(finding, style),
        _picture(finding, style),
        *(_stack(label, stack, sources, style) for label, stack in labelled_stacks(finding)),
    ]
    blocks = ["".join(f"{_INDENT}{line}\n" for line in lines) for lines in sections if lines]
    return "\n".join([title + "\n", *blocks, ""])


def labelled_stacks(finding: Finding) -> list[tuple[str, Sequence[Frame]]]:
    if finding.kind == "leak":
        stacks = [("Allocated at", finding.stack or finding.allocated_at)]
    else:
        stacks = [
            (_event(finding), finding.stack),
            ("First freed at" if finding.kind == "double-free" else "Freed at", finding.freed_at),
            (
                "The pointer was kept at"
                if finding.kind == "use-after-return"
                else "The pointer left its object at",
                finding.left_at,
            ),
            (_making(finding), finding.allocated_at),
        ]
    return [(label, stack) for label, stack in stacks if stack]


def _making(finding: Finding) -> str:
    if finding.kind != "uninitialised-value" or (finding.object and finding.object.storage == "heap"):
        return "Allocated at"
    return "Declared at" if finding.allocated_at[:1] and finding.allocated_at[0].line else "Made in"


def _event(finding: Finding) -> str:
    if finding.kind == "crash":
        return "Crashed at"
    if finding.kind in ("double-free", "invalid-free", "mismatched-free"):
        return "Freed again at" if finding.kind == "double-free" else "Bad free at"
    if finding.access is None or finding.use:
        return "Used at"
    return "Written at" if finding.access.is_write else "Read at"


def place(frame: Frame, sources: Sources, room: int | None = None) -> str:
    if frame.file is None:
        return printable(module_offset(frame))
    text = printable(sources.display(frame.file)) + (f":{frame.line}" if frame.line else "")
    return text if room is None else shorten_path(text, room)


def _source_context(frame: Frame | None, sources: Sources, style: Style) -> list[str]:
    if frame is None or frame.file is None or not frame.line:
        return []
    lines = sources.lines(frame.file)
    if frame.line > len(lines):
        return []
    numbers = range(max(frame.line - _CONTEXT_LINES, 1), min(frame.line + _CONTEXT_LINES, len(lines)) + 1)
    digits = len(str(numbers[-1]))
    room = (style.width or _LONGEST_SOURCE_LINE) - len(_INDENT) - digits - 5
    column = f":{frame.column}" if frame.column else ""
    where = place(frame, sources, style.width and style.width - len(_INDENT + column))
    shown = [style.paint(where + column, PLACE)]
    for number in numbers:
        text = _source_text(lines[number - 1])
        if number != frame.line:
            shown.append(style.paint(f"  {number:{digits}} | {clip(text, room)}".rstrip(), FAINT))
            continue
        before = sources.characters_before(frame.file, number, frame.column) if frame.column else None
        caret = _caret_column(lines[number - 1], before)
        if caret is not None and caret >= room - 3 and len(text) > room:
            cut = min(caret - room // 2, len(text) - room + 3)
            text, caret = "..." + text[cut:], caret - cut + 3
        shown.append(f"{style.paint('>', ALARM)} {number:{digits}} | {style.paint(clip(text, room), STRONG)}")
        if caret is not None:
            shown.append(f"  {'':{digits}} {style.paint('|', FAINT)} {' ' * caret}{style.paint('^', ALARM)}")
    return shown


def _source_text(line: str) -> str:
    return printable(line.expandtabs(4))


def _caret_column(line: str, before: int | None) -> int | None:
    return None if before is None or before >= len(line) else len(_source_text(line[:before]))


def _facts(finding: Finding, style: Style) -> list[str]:
    facts = {}
    if access := finding.access:
        size = f" of {counted(access.size, 'byte')}" if access.size else ""
        via = f", by {access.via}" if access.via else ""
        facts["Access"] = f"{'write' if access.is_write else 'read'}{size} at {access.address:#x}{via}"
    if finding.member:
        facts["Member"] = finding.member + (f", reaching {finding.reached}" if finding.reached else "")
    column = len(_INDENT) + 10
    room = max(style.width - column, 20) if style.width else _LONGEST_TYPE
    if finding.expected_type:
        facts["Expected"] = shorten(finding.expected_type, room)
    if finding.kind == "use-after-free" and finding.actual_type:
        facts["Actual"] = f"{finding.actual_type} (the type of freed memory)"
    elif finding.actual_type:
        facts["Type" if finding.kind == "leak" else "Actual"] = shorten(finding.actual_type, room)
    if finding.object:
        facts["Object"] = _describe(finding.object, room)
    return [f"{label + ':':10}{style.wrap(printable(text), column, column)}" for label, text in facts.items()]


def _describe(target: MemoryObject, room: int) -> str:
    noun = {"heap": "heap block", "stack": "stack variable", "global": "global"}[target.storage]
    name = f" '{shorten(target.name, _LONGEST_FUNCTION)}'" if target.name else ""
    owner = f" in {shorten(target.function, min(room, _LONGEST_FUNCTION))}" if target.function else ""
    type_name = f", type {shorten(target.type, room)}" if target.type else ""
    return f"{noun}{name}{owner}, {counted(target.size, 'byte')} at {target.address:#x}{type_name}"


def _picture(finding: Finding, style: Style) -> list[str]:
    if finding.object is None or finding.access is None:
        return []
    width = (style.width or 80) - 2 * len(_INDENT)
    return [_INDENT + row for row in picture.draw(finding.object, finding.access, style, width)]


class _Entry(NamedTuple):
    number: int
    frame: Frame
    remark: str


def _fold(stack: Sequence[Frame]) -> Iterator[_Entry]:
    for library, group in itertools.groupby(enumerate(stack), lambda entry: is_library(entry[1])):
        run = list(group)
        if library and len(run) < len(stack):
            # Of a run of library frames, the outermost is the one that the program called.
            yield _Entry(*run[-1], f" ({counted(len(run) - 1, 'frame')} folded)" if len(run) > 1 else "")
            continue
        for frame, same in itertools.groupby(run, lambda entry: entry[1]):
            numbers = [number for number, _ in same]
            # A stack that ends in the middle of a recursion was cut short.
            at_least = "at least " if numbers[-1] == len(stack) - 1 else ""
            repeats = f" ({at_least}{len(numbers)} times)" if len(numbers) > 1 else ""
            yield _Entry(numbers[0], frame, (" (inlined)" if frame.inlined else "") + repeats)


def _stack(label: str, stack: Sequence[Frame], sources: Sources, style: Style) -> list[str]:
    entries = list(_fold(stack))
    shown = entries[:_MOST_STACK_LINES]
    column = len(_INDENT) + len("  #99 ")
    room = max(style.width - column, 20) if style.width else _LONGEST_FUNCTION
    names = [shorten(printable(entry.frame.function or "??"), room) for entry in shown]
    aligned = max((len(name) for name in names if len(name) <= _LONGEST_ALIGNED_NAME), default=0)
    lines = [style.paint(f"{label}:", STRONG)]
    for (number, frame, remark), name in zip(shown, names, strict=True):
        library = is_library(frame)
        path_room = style.width and room - 2 - len(remark)
        where = _library_place(frame) if library and frame.function else place(frame, sources, path_room)
        head = f"{name:{aligned}}  "
        if style.width and len(head + where + remark) > room:
            head = f"{name}\n{' ' * (column + 2)}"
        if library:
            lines.append(style.paint(f"  #{number:<2} {head}{where}{remark}".rstrip(), FAINT))
        else:
            lines.append(f"  #{number:<2} {head}{style.paint(where, PLACE)}{style.paint(remark, FAINT)}")
    if len(entries) > len(shown):
        lines.append(style.paint("  ... (--json has the rest)", FAINT))
    return lines


def _library_place(frame: Frame) -> str:
    if frame.file and not frame.runtime:
        return printable(f"<{os.path.basename(frame.file)}>") + (f":{frame.line}" if frame.line else "")
    return printable(os.path.basename(frame.module or ""))
