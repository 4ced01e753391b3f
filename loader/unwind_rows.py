"""Runs call frame instructions into rows: how to find the caller's frame from each address."""

import functools
from typing import Final, NamedTuple

from .encoding import U8, U16, U32, counted_block, fixed, signed64, sleb, uleb

RETURN_ADDRESS: Final = 16
_RBP: Final = 6
_OP_DEREF: Final = 0x06
_OP_BREG0: Final = 0x70
_MAX_REMEMBERED: Final = 256
_MAX_REGISTER: Final = 32

# The DW_CFA_ codes. The first three keep an operand in their low six bits.
_ADVANCE_LOC: Final = 0x40
_OFFSET: Final = 0x80
_RESTORE: Final = 0xC0
_NOP: Final = 0
_OFFSET_EXTENDED: Final = 5
_RESTORE_EXTENDED: Final = 6
_UNDEFINED: Final = 7
_SAME_VALUE: Final = 8
_REGISTER: Final = 9
_REMEMBER_STATE: Final = 0xA
_RESTORE_STATE: Final = 0xB
_DEF_CFA: Final = 0xC
_DEF_CFA_REGISTER: Final = 0xD
_DEF_CFA_OFFSET: Final = 0xE
_DEF_CFA_EXPRESSION: Final = 0xF
_EXPRESSION: Final = 0x10
_OFFSET_EXTENDED_SF: Final = 0x11
_DEF_CFA_SF: Final = 0x12
_DEF_CFA_OFFSET_SF: Final = 0x13
_VAL_OFFSET: Final = 0x14
_VAL_OFFSET_SF: Final = 0x15
_VAL_EXPRESSION: Final = 0x16
_GNU_ARGS_SIZE: Final = 0x2E
_GNU_NEGATIVE_OFFSET: Final = 0x2F
_ADVANCES: Final = {2: U8, 3: U16, 4: U32}

_Rule = tuple[str, int]  # ("cfa" or "rbp", offset), ("register", number), ("undefined", 0) or ("unknown", 0)
_Cfa = tuple[int | None, int, bool]


class UnwindRow(NamedTuple):
    low: int
    high: int
    cfa_register: int | None  # None if the CFA is an expression that cannot be followed
    cfa_offset: int
    cfa_is_indirect: bool  # CFA = *(register + offset), as after gcc realigns the stack
    saved: dict[int, int]  # registers, and RETURN_ADDRESS, at these offsets from the CFA
    saved_from_rbp: dict[int, int]  # those at these offsets from rbp
    is_outermost: bool
    is_signal_frame: bool
    saved_in_register: dict[int, int]  # those moved to other registers, as vfork does its return address


class CommonEntry(NamedTuple):
    """A CIE."""

    code_alignment: int
    data_alignment: int
    pointer_encoding: int
    has_augmentation_data: bool
    is_signal_frame: bool
    instructions: bytes
    handler_table_encoding: int | None = None


def _register_plus_offset(expression: bytes) -> tuple[int | None, int, bytes]:
    """Splits a leading DW_OP_breg from the rest of an expression."""
    if not expression or not _OP_BREG0 <= expression[0] < _OP_BREG0 + 32:
        return None, 0, b""
    offset, end = sleb(memoryview(expression), 1)
    return expression[0] - _OP_BREG0, signed64(offset), expression[end:]


class _Machine:
    def __init__(self, common: CommonEntry, low: int, high: int) -> None:
        self.common, self.address, self.high = common, low, high
        self.cfa: _Cfa = None, 0, False
        self.rules: dict[int, _Rule] = {}
        self.by_kind: dict[str, dict[int, int]] | None = None  # rows share it until a rule changes
        self.initial: dict[int, _Rule] = {}
        self.remembered: list[tuple[_Cfa, dict[int, _Rule]]] = []
        self.rows: list[UnwindRow] = []

    def advance(self, amount: int) -> None:
        end = min(self.address + amount, self.high)
        if end > self.address:
            by_kind = self.by_kind = self.by_kind or self._sorted_rules()
            flags = RETURN_ADDRESS in by_kind["undefined"], self.common.is_signal_frame
            row = (self.address, end, *self.cfa, by_kind["cfa"], by_kind["rbp"], *flags, by_kind["register"])
            self.rows.append(tuple.__new__(UnwindRow, row))
            self.address = end

    def _sorted_rules(self) -> dict[str, dict[int, int]]:
        by_kind: dict[str, dict[int, int]] = {
            "cfa": {},
            "rbp": {},
            "register": {},
            "undefined": {},
            "unknown": {},
        }
        for register, (kind, value) in self.rules.items():
            by_kind[kind][register] = value
        return by_kind

    def set_rule(self, register: int, rule: _Rule | None) -> None:
        self.by_kind = None
        if rule is None:
            self.rules.pop(register, None)
        elif register <= _MAX_REGISTER:
            self.rules[register] = rule[0], signed64(rule[1])

    def run(self, data: memoryview) -> None:
        at, end, common = 0, len(data), self.common
        while at < end:
            code = data[at]
            at += 1
            if code >= _RESTORE:
                self.set_rule(code - _RESTORE, self.initial.get(code - _RESTORE))
            elif code >= _OFFSET:
                offset, at = uleb(data, at)
                self.set_rule(code - _OFFSET, ("cfa", offset * common.data_alignment))
            elif code >= _ADVANCE_LOC:
                self.advance((code - _ADVANCE_LOC) * common.code_alignment)
            elif code == _DEF_CFA_OFFSET and data[at] < 0x80:
                self.cfa, at = (self.cfa[0], data[at], False), at + 1
            elif code in _ADVANCES:
                amount, at = fixed(_ADVANCES[code], data, at)
                self.advance(amount * common.code_alignment)
            elif _DEF_CFA <= code <= _DEF_CFA_EXPRESSION or code in (_DEF_CFA_SF, _DEF_CFA_OFFSET_SF):
                at = self._define_cfa(code, data, at)
            elif code == _REMEMBER_STATE:
                if len(self.remembered) > _MAX_REMEMBERED:
                    raise ValueError("too many remembered states")
                self.remembered.append((self.cfa, dict(self.rules)))
            elif code == _RESTORE_STATE:
                self.cfa, self.rules = self.remembered.pop()
                self.by_kind = None
            elif code == _GNU_ARGS_SIZE:
                at = uleb(data, at)[1]
            elif code != _NOP:
                register, at = uleb(data, at)
                rule, at = self._read_rule(code, register, data, at)
                self.set_rule(register, rule)

    def _define_cfa(self, code: int, data: memoryview, at: int) -> int:
        if code == _DEF_CFA_EXPRESSION:
            expression, at = counted_block(data, at)
            register, offset, rest = _register_plus_offset(expression)
            self.cfa = (
                (register, offset, bool(rest)) if rest in (b"", bytes([_OP_DEREF])) else (None, 0, False)
            )
            return at
        register, offset, _ = self.cfa
        if code in (_DEF_CFA, _DEF_CFA_SF, _DEF_CFA_REGISTER):
            register, at = uleb(data, at)
        if code in (_DEF_CFA, _DEF_CFA_OFFSET):
            offset, at = uleb(data, at)
        elif code != _DEF_CFA_REGISTER:
            offset, at = sleb(data, at)
            offset *= self.common.data_alignment
        self.cfa = (
            register if register is None or register < RETURN_ADDRESS else None,
            signed64(offset),
            False,
        )
        return at

    def _read_rule(self, code: int, register: int, data: memoryview, at: int) -> tuple[_Rule | None, int]:
        if code in (_OFFSET_EXTENDED, _OFFSET_EXTENDED_SF, _GNU_NEGATIVE_OFFSET):
            offset, at = (sleb if code == _OFFSET_EXTENDED_SF else uleb)(data, at)
            return (
                "cfa",
                (-offset if code == _GNU_NEGATIVE_OFFSET else offset) * self.common.data_alignment,
            ), at
        if code in (_EXPRESSION, _VAL_EXPRESSION):
            expression, at = counted_block(data, at)
            base, offset, rest = _register_plus_offset(expression)
            return ("rbp", offset) if code == _EXPRESSION and base == _RBP and not rest else (
                "unknown",
                0,
            ), at
        if code in (_REGISTER, _VAL_OFFSET, _VAL_OFFSET_SF):
            other, at = uleb(data, at)
            return ("register", other) if code == _REGISTER else ("unknown", 0), at
        if code in (_RESTORE_EXTENDED, _UNDEFINED, _SAME_VALUE):
            return {_RESTORE_EXTENDED: self.initial.get(register), _UNDEFINED: ("undefined", 0)}.get(code), at
        raise ValueError(f"unsupported call frame instruction {code:#x}")


@functools.lru_cache(maxsize=64)
def _opening(common: CommonEntry) -> tuple[_Cfa, dict[int, _Rule]]:
    machine = _Machine(common, 0, 0)
    machine.run(memoryview(common.instructions))
    return machine.cfa, machine.rules


def decode_rows(common: CommonEntry, instructions: memoryview, low: int, high: int) -> list[UnwindRow]:
    machine = _Machine(common, low, high)
    machine.cfa, machine.initial = _opening(common)
    machine.rules = dict(machine.initial)
    machine.run(instructions)
    machine.advance(high - low)
    return machine.rows
