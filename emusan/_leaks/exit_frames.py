"""Unwinds out of `exit`, whose frames lie where main's were and hold its old words in their unused slots."""

from __future__ import annotations

from typing import TYPE_CHECKING

from emusan._linux.abi import RBP, RBX, RSP
from emusan._loader.errors import DebugInfoError
from emusan._loader.unwind_rows import RETURN_ADDRESS, UnwindRow
from emusan._shadow_runtime import _core

if TYPE_CHECKING:
    from emusan._checker.checker import Checker

_EXIT_FUNCTIONS = ("exit", "quick_exit", "_exit", "_Exit")
_MOST_FRAMES = 4
_DWARF_RSP = 7
_CALLEE_SAVED = {3: RBX, 6: RBP, 12: 12, 13: 13, 14: 14, 15: 15}  # by DWARF number


def _unwound(frame: dict[int, int], row: UnwindRow) -> dict[int, int]:
    if row.cfa_register is None or row.cfa_is_indirect or RETURN_ADDRESS not in row.saved:
        raise LookupError("the frame cannot be unwound")
    cfa = frame[row.cfa_register] + row.cfa_offset
    saved = {n: int.from_bytes(_core.read(cfa + offset, 8), "little") for n, offset in row.saved.items()}
    return frame | saved | {_DWARF_RSP: cfa}


def caller_of_exit(checker: Checker, registers: list[int]) -> tuple[int, list[int]] | None:
    """The stack pointer and the preserved registers at the call, if the thread is at the end of an exit."""
    frame = {number: registers[index] for number, index in _CALLEE_SAVED.items()}
    frame |= {_DWARF_RSP: registers[RSP], RETURN_ADDRESS: registers[_core.RIP]}
    caller = None
    for _ in range(_MOST_FRAMES):
        address = frame[RETURN_ADDRESS] - 1
        if not (module := checker.modules.at(address)):
            break
        address -= module.bias
        symbols = (symbol for name in _EXIT_FUNCTIONS for symbol in module.symbols.named(name))
        is_exit = any(0 <= address - symbol.address < symbol.size for symbol in symbols)
        if not (is_exit or caller):
            break
        try:
            if not (row := module.unwind.row_at(address)):
                break
            frame = _unwound(frame, row)
        except (LookupError, DebugInfoError, _core.GuestFault):
            break
        if is_exit:
            caller = frame[_DWARF_RSP], [frame[number] for number in _CALLEE_SAVED]
    return caller
