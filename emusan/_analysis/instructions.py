"""Capstone's decoding, cut down to what data flow needs.

Its text is parsed once per distinct instruction, which is many times quicker than its detailed operands.
"""

import functools
import re
from typing import NamedTuple

import capstone

from emusan._shadow_runtime.protocol import NO_REGISTER, RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP

RIP = 16
CALLER_SAVED = (RAX, RCX, RDX, RSI, RDI, 8, 9, 10, 11)
ARGUMENTS = (RDI, RSI, RDX, RCX, 8, 9)
ONWARD, CALL, JUMP, BRANCH, STOP = range(5)


class Register(NamedTuple):
    number: int  # NO_REGISTER unless it is a general one
    size: int


class Memory(NamedTuple):
    base: int
    index_register: int
    scale: int
    displacement: int
    size: int
    is_plain: bool  # no segment, and 64-bit registers
    # A masked move or a gather accesses lanes of `size` bytes, at multiples of this from the address.
    lane_stride: int = 0
    is_gathered: bool = False


Operand = Register | Memory | int


class Operation(NamedTuple):
    mnemonic: str
    operands: tuple[Operand, ...]
    flow: int
    written: tuple[int, ...]  # general registers
    memory: Memory | None  # the operand, if the instruction accesses it
    stores: bool


class Instruction(NamedTuple):
    address: int
    end: int
    operation: Operation


def _general_registers() -> dict[str, Register]:
    registers = {}
    for number, stem in enumerate(("ax", "cx", "dx", "bx", "sp", "bp", "si", "di")):
        low = stem[0] + "l" if number < 4 else stem + "l"
        for name, size in ((f"r{stem}", 8), (f"e{stem}", 4), (stem, 2), (low, 1), (stem[0] + "h", 1))[
            : 5 - (number > 3)
        ]:
            registers[name] = Register(number, size)
    for number in range(8, 16):
        for suffix, size in (("", 8), ("d", 4), ("w", 2), ("b", 1)):
            registers[f"r{number}{suffix}"] = Register(number, size)
    return {**registers, "rip": Register(RIP, 8)}


_REGISTERS = _general_registers()
_OTHER_REGISTER = Register(NO_REGISTER, 0)
_SIZES = {
    "byte": 1,
    "word": 2,
    "dword": 4,
    "qword": 8,
    "tbyte": 10,
    "xword": 10,
    "xmmword": 16,
    "ymmword": 32,
}
_LANES = re.compile(r"vp?(maskmov|gather[dq])(p[sd]|[dq])")
_STRING_OPERATION = re.compile(r"(movs|stos|lods|scas|cmps)[bwdq]")
_LEAVES_FIRST_OPERAND = re.compile(
    r"cmp|test|push|bt|call|j\w+|i?div|mul|u?comis[sd]|ptest|v?ldmxcsr|f?xrstor\w*|"
    r"f(i?(ld|add|subr?|mul|divr?|comp?)|bld|ldcw|ldenv|rstor)"
)
_TOUCHES_NO_MEMORY = ("lea", "nop", "prefetch", "clflush", "ud")
_IMPLICITLY_WRITTEN = {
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


def _memory(text: str) -> Memory:
    head, _, inside = text.partition("[")
    base = index = NO_REGISTER
    scale, displacement, is_plain = 1, 0, "fs:" not in head and "gs:" not in head
    for term in inside[:-1].replace(" - ", " + -").split(" + "):
        name, times, factor = term.partition("*")
        if name[0] in "-0123456789":
            displacement = int(name, 0)
        elif name != "riz":
            register = _REGISTERS.get(name, _OTHER_REGISTER)
            is_plain &= register.size == 8 or "mm" in name
            if times or base != NO_REGISTER:
                index, scale = register.number, int(factor or 1)
            else:
                base = register.number
    return Memory(base, index, scale, signed(displacement), _SIZES.get(head.partition(" ")[0], 0), is_plain)


def signed(value: int) -> int:
    return (value + (1 << 63)) % (1 << 64) - (1 << 63)


@functools.cache
def _operand(text: str) -> Operand:
    if text.endswith("]"):
        return _memory(text)
    return (
        signed(int(text, 0))
        if re.fullmatch(r"-?(0x[\da-f]+|\d+)", text)
        else _REGISTERS.get(text, _OTHER_REGISTER)
    )


def _accessed(mnemonic: str, memory: Memory) -> Memory:
    """Mends the sizes for which Capstone gives a whole vector or a word."""
    if lanes := _LANES.fullmatch(mnemonic):
        size, is_gathered = 4 if lanes[2] in ("ps", "d") else 8, lanes[1] != "maskmov"
        stride = memory.scale if is_gathered else size
        return memory._replace(size=size, lane_stride=stride, is_gathered=is_gathered)
    if mnemonic.startswith(("xsave", "xrstor")):
        return memory._replace(size=0)
    return memory._replace(size=8) if mnemonic == "comisd" else memory


def _flow(mnemonic: str) -> int:
    if mnemonic.startswith(("j", "loop")):
        return JUMP if mnemonic == "jmp" else BRANCH
    return CALL if mnemonic == "call" else STOP if mnemonic in ("ret", "ud2", "hlt") else ONWARD


@functools.lru_cache(maxsize=1 << 15)
def _operation(prefixed: str, text: str) -> Operation:
    mnemonic = prefixed.rpartition(" ")[2]
    if _STRING_OPERATION.fullmatch(mnemonic) and "xmm" not in text:
        destination = Memory(RDI, NO_REGISTER, 1, 0, 0, True)
        return Operation("string", (), ONWARD, (RAX, RCX, RSI, RDI), destination, True)
    operands = tuple(_operand(each) for each in text.split(", ") if each)
    is_widening = mnemonic == "imul" and len(operands) == 1
    count = (
        0
        if is_widening or _LEAVES_FIRST_OPERAND.fullmatch(mnemonic)
        else 2
        if mnemonic in ("xchg", "xadd", "mulx")
        else 1
    )
    written = [each.number for each in operands[:count] if isinstance(each, Register) and each.number < RIP]
    written += _IMPLICITLY_WRITTEN.get("mul" if is_widening else mnemonic, ())
    memories = [
        each for each in operands if isinstance(each, Memory) and not mnemonic.startswith(_TOUCHES_NO_MEMORY)
    ]
    stores = bool(memories) and memories[0] in operands[:count]
    memory = _accessed(mnemonic, memories[0]) if memories else None
    return Operation(mnemonic, operands, _flow(mnemonic), tuple(written), memory, stores)


@functools.cache
def _capstone() -> capstone.Cs:
    return capstone.Cs(capstone.CS_ARCH_X86, capstone.CS_MODE_64)


def decode(code: bytes, address: int) -> list[Instruction]:
    """Stops at the first bytes that are no instruction."""
    return [
        Instruction(start, start + size, _operation(mnemonic, text))
        for start, size, mnemonic, text in (_capstone().disasm_lite(code, address) if code else ())
    ]
