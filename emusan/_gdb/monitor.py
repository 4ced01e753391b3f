"""The `monitor` commands."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from emusan._report.model import Finding, MemoryObject
from emusan._report.sources import Sources
from emusan._report.style import Style, counted, printable

if TYPE_CHECKING:
    from emusan._session import Session

_HELP = """\
monitor type ADDRESS  the object at ADDRESS: its dynamic type, its bounds and the member there
monitor type          the same, for the address of the last finding's access
monitor finding       the report of the last finding
monitor leaks         the heap blocks that are unreachable now
monitor help          this list

ADDRESS is a number or a register, such as 0x4010 or $rdi. For an expression, let gdb work it out:
  eval "monitor type %p", &account->balance
"""


class Monitor:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._sources = Sources(os.getcwd(), session.options.source_maps)

    def run(self, line: str, registers: Mapping[str, int]) -> str:
        match line.split():
            case [] | ["help"]:
                return _HELP
            case ["type"]:
                finding = self._session.checker.last_finding
                if finding and finding.access:
                    return self._describe(finding.access.address)
                return "monitor type needs an address; see 'monitor help'.\n"
            case ["type", *words]:
                address = _address(text := " ".join(words), registers)
                if address is not None:
                    return self._describe(address)
                text = printable(text)
                return f"'{text}' is not a number or a register. Try: eval \"monitor type %p\", {text}\n"
            case ["finding"]:
                finding = self._session.checker.last_finding
                return self._reports([finding]) if finding else "There has been no finding.\n"
            case ["leaks"]:
                return self._reports(self._session.find_leaks()) or "Every heap block is reachable.\n"
        return f"'{printable(line)}' is not a monitor command; 'monitor help' lists them.\n"

    def _reports(self, findings: list[Finding]) -> str:
        from emusan._report.text import format_finding

        return "".join(format_finding(finding, self._sources, Style()) for finding in findings)

    def _describe(self, address: int) -> str:
        target = self._session.checker.object_at(address)
        if target is None:
            return f"{address:#x} is in no heap block, stack variable or global that emusan knows.\n"
        return "".join(printable(line) + "\n" for line in _description(address, target))


def _address(text: str, registers: Mapping[str, int]) -> int | None:
    if text.startswith("$"):
        value = registers.get({"$pc": "rip", "$sp": "rsp"}.get(text, text[1:]), -1)
    else:
        try:
            value = int(text, 0)
        except ValueError:
            return None
    return value if 0 <= value < 2**64 else None


def _bounds(start: int, size: int) -> str:
    return f"[{start:#x}, {start + size:#x}), {counted(size, 'byte')}"


def _description(address: int, target: MemoryObject) -> list[str]:
    noun = {"heap": "a heap block", "stack": "the stack variable", "global": "the global"}[target.storage]
    name = f" '{target.name}'" * bool(target.name) + f" in {target.function}" * bool(target.function)
    offset = address - target.address
    if offset < 0:
        where = f"{counted(-offset, 'byte')} before"
    else:
        where = f"at offset {offset}" + (" of" if offset < target.size else ", past the end of")
    lines = [
        f"{address:#x} is {where} {noun}{name}",
        f"  Type:   {target.type or 'not known'}",
        f"  Bounds: {_bounds(target.address, target.size)}",
    ]
    for field in target.fields:
        if 0 <= offset - field.offset < field.size:
            lines.append(
                f"  Member: {field.name}, {field.type}, {_bounds(target.address + field.offset, field.size)}"
            )
    return lines
