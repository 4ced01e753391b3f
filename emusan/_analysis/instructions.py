"""Capstone's decoding, cut down to what data flow needs.

Its text is parsed once per form of instruction, which is many times quicker than its detailed operands.
"""

from __future__ import annotations

import functools
import re
from typing import Final, NamedTuple, final

from emusan._shadow_runtime.protocol import NO_REGISTER, RAX, RBP, RBX, RCX, RDI, RDX, RIP, RSI, RSP

from ._inner_loops import disassemble
from .disassembler import open_capstone
from .operands import Memory, Operand, Register, parse_operand

CALLER_SAVED: Final[tuple[int, ...]] = (RAX, RCX, RDX, RSI, RDI, 8, 9, 10, 11)
ONWARD: Final = 0
CALL: Final = 1
JUMP: Final = 2
BRANCH: Final = 3
STOP: Final = 4
# The three in the middle do nothing but set the target, other than rsp, from registers and constants.
HAS_NO_EFFECT: Final = 0
MAKES_NUMBER: Final = 1
COPIES_REGISTER: Final = 2
COMPUTES: Final = 3
HAS_OTHER_EFFECT: Final = 4
_FIRST_PLACEHOLDER: Final = 9000


@final
class Operation:
    def __init__(
        self,
        mnemonic: str,
        operands: tuple[Operand, ...],
        flow: int,
        written: tuple[int, ...],
        memory: Memory | None,
        stores: bool,
    ) -> None:
        self.mnemonic = mnemonic
        self.operands = operands
        self.flow = flow
        self.written = written  # general registers
        self.memory = memory  # the operand, if the instruction accesses it
        self.stores = stores
        self.target: Register | None = None  # the first operand, if that is a general register and is written
        self.effect = HAS_OTHER_EFFECT
        self.names_frame = False  # it may mention rsp or rbp
        self.exposes_frame = False  # it takes an address from one of them, or indexes from one
        self.names_rip = False

    def with_numbers(self, numbers: tuple[int, ...]) -> Operation:
        """A copy, with these in place of its placeholders."""
        operands, memory = list(self.operands), self.memory
        for position, each in enumerate(self.operands):
            if isinstance(each, int):
                operands[position] = _number_for(each, numbers)
            elif isinstance(each, Memory) and each.displacement:
                operands[position] = filled = each.at(_number_for(each.displacement, numbers))
                if each is memory:
                    memory = filled
        copy = Operation(self.mnemonic, tuple(operands), self.flow, self.written, memory, self.stores)
        copy.target, copy.effect, copy.names_rip = self.target, self.effect, self.names_rip
        copy.names_frame, copy.exposes_frame = self.names_frame, self.exposes_frame
        return copy

    @property
    def pattern(self) -> tuple[str, tuple[Operand, ...]]:
        """For `match`."""
        return self.mnemonic, self.operands

    @property
    def frame_addresses(self) -> list[tuple[int, int]]:
        """Those that it takes, or indexes from: each is rsp or rbp, and a displacement."""
        found = []
        for position, operand in enumerate(self.operands):
            if isinstance(operand, Memory):
                if self.mnemonic == "lea" or operand.index_register < RIP or operand.lane_stride:
                    found.append((operand.base, operand.displacement))
            elif isinstance(operand, Register) and (position or self.mnemonic == "push"):
                found.append((operand.number, 0))
        return [each for each in found if each[0] in (RSP, RBP)]

    @property
    def is_stack_probe(self) -> bool:
        """It touches a word, which may be in no variable, and leaves it as it is."""
        return self.stores and self.mnemonic in ("or", "xor") and self.operands[1] == 0


def _number_for(placeholder: int, numbers: tuple[int, ...]) -> int:
    index = placeholder - _FIRST_PLACEHOLDER
    return numbers[index] if 0 <= index < len(numbers) else placeholder


@final
class Instruction:
    def __init__(self, address: int, end: int, operation: Operation) -> None:
        self.address = address
        self.end = end
        self.operation = operation


_MOST_REMEMBERED: Final = 1 << 15
_LANES: Final = re.compile(r"vp?(maskmov|gather[dq])(p[sd]|[dq])")
_STRING_OPERATION: Final = re.compile(r"(movs|stos|lods|scas|cmps)[bwdq]")
_LEAVES_FIRST_OPERAND: Final = re.compile(
    r"cmp|test|push|bt|call|j\w+|i?div|mul|u?comis[sd]|ptest|v?ldmxcsr|f?xrstor\w*|"
    r"f(i?(ld|add|subr?|mul|divr?|comp?)|bld|ldcw|ldenv|rstor)"
)
# Valgrind's request turns rdi full circle in four steps, and then has its answer put in rdx.
_CLIENT_REQUEST: Final = bytes.fromhex("48c1c703 48c1c70d 48c1c73d 48c1c733 4887db")
_CHANGES_ONLY_RDX: Final = bytes.fromhex("0f1f4000" * 4 + "480fca")
_TOUCHES_NO_MEMORY: Final[tuple[str, ...]] = ("lea", "nop", "prefetch", "clflush", "ud")
_IMPLICITLY_WRITTEN: Final[dict[str, tuple[int, ...]]] = {
    **dict.fromkeys(("mul", "div", "idiv", "rdtsc", "xgetbv", "cmpxchg8b", "cmpxchg16b"), (RAX, RDX)),
    **dict.fromkeys(("cwd", "cdq", "cqo"), (RDX,)),
    **dict.fromkeys(("cbw", "cwde", "cdqe", "cmpxchg", "lahf", "xlatb", "int"), (RAX,)),
    **dict.fromkeys(
        ("loop", "loope", "loopne", "pcmpestri", "pcmpistri", "vpcmpestri", "vpcmpistri"), (RCX,)
    ),
    **dict.fromkeys(("leave", "enter"), (RSP, RBP)),
    "cpuid": (RAX, RBX, RCX, RDX),
    "rdtscp": (RAX, RCX, RDX),
    "syscall": (RAX, RCX, 11),
    "call": CALLER_SAVED,
}


def _mend_size(mnemonic: str, memory: Memory) -> None:
    """For some instructions, Capstone gives a whole vector or a word."""
    if lanes := _LANES.fullmatch(mnemonic):
        memory.size, memory.is_gathered = 4 if lanes[2] in ("ps", "d") else 8, lanes[1] != "maskmov"
        memory.lane_stride = memory.scale if memory.is_gathered else memory.size
    elif mnemonic.startswith(("xsave", "xrstor")):
        memory.size = 0
    elif mnemonic == "comisd":
        memory.size = 8


def _flow(mnemonic: str) -> int:
    if mnemonic.startswith(("j", "loop")):
        return JUMP if mnemonic == "jmp" else BRANCH
    return CALL if mnemonic == "call" else STOP if mnemonic in ("ret", "ud2", "hlt") else ONWARD


class _Mnemonic(NamedTuple):
    name: str  # without prefixes
    flow: int
    written_count: int  # of its first operands
    is_string: bool
    touches_memory: bool


@functools.cache
def _mnemonic(prefixed: str) -> _Mnemonic:
    name = prefixed.rpartition(" ")[2]
    count = 0 if _LEAVES_FIRST_OPERAND.fullmatch(name) else 2 if name in ("xchg", "xadd", "mulx") else 1
    is_string = bool(_STRING_OPERATION.fullmatch(name))
    return _Mnemonic(name, _flow(name), count, is_string, not name.startswith(_TOUCHES_NO_MEMORY))


def _operation(line: str) -> Operation:
    prefixed, _, text = line.partition("\t")
    mnemonic, flow, count, is_string, touches_memory = _mnemonic(prefixed)
    if is_string and "xmm" not in text:
        destination = Memory(RDI, NO_REGISTER, 1, 0, 0)
        return Operation("string", (), ONWARD, (RAX, RCX, RSI, RDI), destination, True)
    operands = tuple([parse_operand(each) for each in text.split(", ")] if text else [])
    is_widening = mnemonic == "imul" and len(operands) == 1
    written: tuple[int, ...] = ()
    memory, stores = None, False
    for position, each in enumerate(operands):
        is_written = position < count and not is_widening
        if isinstance(each, Register):
            written += (each.number,) if is_written and each.number < RIP else ()
        elif isinstance(each, Memory) and touches_memory and not memory:
            memory, stores = each, is_written
            _mend_size(mnemonic, memory)
    written += _IMPLICITLY_WRITTEN.get("mul" if is_widening else mnemonic, ())
    first = operands[0] if operands else None
    # `div` and `mul` write other registers than their operand.
    target = first if isinstance(first, Register) and first.number in written else None
    if target and len(written) == 1 and target.number != RSP and not (memory or mnemonic == "pop"):
        effect = _computation(mnemonic, target, operands[-1])
    else:
        effect = HAS_OTHER_EFFECT if written or memory or mnemonic == "push" else HAS_NO_EFFECT
    operation = Operation(mnemonic, operands, flow, written, memory, stores)
    operation.target, operation.effect, operation.names_rip = target, effect, "rip" in text
    operation.names_frame = "sp" in text or "bp" in text
    operation.exposes_frame = operation.names_frame and bool(operation.frame_addresses)
    return operation


def _computation(mnemonic: str, target: Register, source: Operand) -> int:
    if target.size < 8:
        is_constant = (mnemonic == "mov" and isinstance(source, int)) or (
            mnemonic == "xor" and source == target
        )
        return COMPUTES if is_constant else MAKES_NUMBER
    is_plain = isinstance(source, Register) and source.number < RIP and source.number not in (RSP, RBP)
    return COPIES_REGISTER if mnemonic == "mov" and is_plain else COMPUTES


_forms: Final[dict[str, Operation]] = {}


def decode(code: bytes, address: int) -> list[Instruction]:
    """Stops at the first bytes that are no instruction."""
    code, found = code.replace(_CLIENT_REQUEST, _CHANGES_ONLY_RDX), []
    if len(_forms) > _MOST_REMEMBERED:
        _forms.clear()
    for size, text, numbers in disassemble(*open_capstone(), code, address):
        form = _forms.get(text)
        if form is None:
            form = _forms[text] = _operation(text)
        found.append(Instruction(address, address + size, form.with_numbers(numbers) if numbers else form))
        address += size
    return found
