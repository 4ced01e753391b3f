"""Draws an object's members side by side, and marks the bytes that an access touched."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from emusan._report.frames import shorten
from emusan._report.model import Access, Field, MemoryObject
from emusan._report.style import ALARM, FAINT, Style, counted, printable

_LONGEST_LABEL = 20
_ELLIPSIS = "..."


class _Cell(NamedTuple):
    """A run of bytes, as offsets from the start of the object."""

    start: int
    end: int
    name: str
    type: str = ""
    inside: bool = True

    @property
    def width(self) -> int:
        return max(len(self.name), len(self.type), len(str(self.start))) + 2


def draw(target: MemoryObject, access: Access, style: Style, width: int) -> list[str]:
    start = access.address - target.address
    end = start + max(access.size, 1)
    cells = _fit(_cells(target, start, end), start, end, width)
    offsets = "".join(str(cell.start).ljust(cell.width + 1) for cell in cells) + str(cells[-1].end)
    border = _row(cells, [("-" if cell.inside else " ") * cell.width for cell in cells], "+")
    rows = [style.paint(offsets, FAINT), border]
    for labels in [cell.name for cell in cells], [cell.type for cell in cells]:
        if any(labels):
            texts = [f" {label}".ljust(cell.width) for cell, label in zip(cells, labels, strict=True)]
            rows.append(_row(cells, texts, "|"))
    return [*rows, border, *_marks(cells, access, start, end, style, width)]


def _cells(target: MemoryObject, start: int, end: int) -> list[_Cell]:
    cells, position = [], 0
    for field in sorted(_worth_drawing(target, start, end), key=lambda field: field.offset):
        # Of members that share bytes, as in a union, the first is drawn.
        if position <= field.offset < target.size and field.size > 0:
            if field.offset > position:
                cells.append(_Cell(position, field.offset, _ELLIPSIS))
            position = min(field.offset + field.size, target.size)
            cells.append(_Cell(field.offset, position, _label(field.name), _label(field.type)))
    if not cells:
        name = target.name or counted(target.size, "byte")
        cells.append(_Cell(0, target.size, _label(name), _label(target.type or "")))
    elif position < target.size:
        cells.append(_Cell(position, target.size, _ELLIPSIS))
    if start < 0:
        gap = [_Cell(end, 0, _ELLIPSIS, inside=False)] if end < 0 else []
        cells[:0] = [_Cell(start, min(end, 0), "before it", inside=False), *gap]
    if end > target.size:
        gap = [_Cell(target.size, start, _ELLIPSIS, inside=False)] if start > target.size else []
        cells += [*gap, _Cell(max(start, target.size), end, "past the end", inside=False)]
    return cells


def _worth_drawing(target: MemoryObject, start: int, end: int) -> Sequence[Field]:
    """An array's elements say nothing about a range that runs through many, or an access outside them all."""
    if all(re.fullmatch(r"\[\d+\]", field.name) for field in target.fields):
        is_in_one = any(field.offset <= start and end <= field.offset + field.size for field in target.fields)
        return target.fields if is_in_one else ()
    return target.fields


def _label(text: str) -> str:
    return shorten(printable(text), _LONGEST_LABEL)


def _fit(cells: list[_Cell], start: int, end: int, width: int) -> list[_Cell]:
    """Hides the members furthest from both ends of the access, until the picture is narrow enough."""

    def distance(cell: _Cell) -> int:
        return min(max(cell.start - offset, offset - cell.end + 1, 0) for offset in (start, end - 1))

    while sum(cell.width + 1 for cell in cells) + len(str(cells[-1].end)) > width:
        spare = [cell for cell in cells if cell.inside and cell.name != _ELLIPSIS and distance(cell)]
        if not spare:
            break
        first = last = cells.index(max(spare, key=distance))
        if first > 0 and cells[first - 1].name == _ELLIPSIS and cells[first - 1].inside:
            first -= 1
        if last + 1 < len(cells) and cells[last + 1].name == _ELLIPSIS and cells[last + 1].inside:
            last += 1
        cells[first : last + 1] = [_Cell(cells[first].start, cells[last].end, _ELLIPSIS)]
    return cells


def _row(cells: list[_Cell], texts: list[str], wall: str) -> str:
    row, was_inside = "", False
    for cell, text in zip(cells, texts, strict=True):
        row += (wall if cell.inside or was_inside else " ") + text
        was_inside = cell.inside
    return (row + wall * was_inside).rstrip()


def _marks(cells: list[_Cell], access: Access, start: int, end: int, style: Style, width: int) -> list[str]:
    columns, left = [], 1
    for cell in cells:
        low, high, size = max(start, cell.start), min(end, cell.end), cell.end - cell.start
        if low < high:
            columns.append(left + (low - cell.start) * cell.width // size)
            columns.append(left - (cell.start - high) * cell.width // size)
        left += cell.width + 1
    carets = "^" * max(columns[-1] - columns[0], 1)
    touched = f"byte {start}" if end == start + 1 else f"bytes {start} to {end - 1}"
    caption = f"{touched} {'written' if access.is_write else 'read'}"
    indent = columns[0]
    if indent + len(carets) + 1 + len(caption) <= width:
        return [" " * indent + style.paint(f"{carets} {caption}", ALARM)]
    if indent > len(caption):
        return [" " * (indent - len(caption) - 1) + style.paint(f"{caption} {carets}", ALARM)]
    return [" " * indent + style.paint(text, ALARM) for text in (carets, caption)]
