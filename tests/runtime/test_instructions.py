"""The analysis parses Capstone's text. On real code, that must agree with Capstone's detailed operands."""

import random
import subprocess

import capstone
import pytest
from capstone import x86

from emusan._analysis.instructions import CALL, decode
from emusan._analysis.operands import Memory, Register
from emusan._loader.image import ElfImage
from emusan._loader.symbols import SymbolTable
from emusan._shadow_runtime.protocol import NO_REGISTER, RAX, RCX, RDX, RIP, RSP
from support import compiler_command

ROWS = ["rax eax ax al ah", "rcx ecx cx cl ch", "rdx edx dx dl dh", "rbx ebx bx bl bh", "rsp esp sp spl"]
ROWS += [
    "rbp ebp bp bpl",
    "rsi esi si sil",
    "rdi edi di dil",
    *(f"r{n} r{n}d r{n}w r{n}b" for n in range(8, 16)),
]
NUMBERS = {name: number for number, row in enumerate(ROWS) for name in row.split()} | {"rip": RIP}
# Capstone's list of the registers that these write is wrong, or for a byte's product shorter than ours.
MISDESCRIBED = {"test", "cdq", "cqo", "cwd", "cmpxchg", "syscall", "mul", "div", "idiv"}


def signed(value):
    return (value + (1 << 63)) % (1 << 64) - (1 << 63)


def distinct_instructions(library):
    """From a sample of its functions."""
    command = [*compiler_command("gcc"), f"-print-file-name={library}"]
    image = ElfImage(subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip())
    text, decoder, found = image.section(".text"), capstone.Cs(capstone.CS_ARCH_X86, capstone.CS_MODE_64), {}
    decoder.detail = True
    functions = [
        each for each in SymbolTable(image).functions if 0 <= each.address - text.address < text.size
    ]
    for function in random.Random(1).sample(functions, 400):
        start = text.offset + function.address - text.address
        code = bytes(image.data[start : start + min(function.size, 600)])
        for parsed, detailed in zip(decode(code, 0), decoder.disasm(code, 0), strict=True):
            assert (parsed.address, parsed.end) == (detailed.address, detailed.address + detailed.size)
            found[detailed.mnemonic, detailed.op_str] = parsed.operation, detailed
    # The engine refuses AVX-512, so it is never run.
    return [
        each for each in found.values() if each[1].bytes[0] != 0x62 and not each[1].mnemonic.startswith("k")
    ]


def expected_operand(detailed, operand):
    def number(register):
        return NUMBERS.get(detailed.reg_name(register), NO_REGISTER)

    if operand.type == x86.X86_OP_IMM:
        return signed(operand.imm)
    if operand.type == x86.X86_OP_REG:
        return Register(number(operand.reg), operand.size if number(operand.reg) != NO_REGISTER else 0)
    memory = operand.mem
    return number(memory.base), number(memory.index), memory.scale, memory.disp


@pytest.mark.parametrize("library", ["libc.so.6", "libm.so.6", "libstdc++.so.6"])
def test_operands_and_written_registers(library):
    instructions, wrong = distinct_instructions(library), []
    for operation, detailed in instructions:
        # The stack pointer is followed apart.
        written = {NUMBERS.get(detailed.reg_name(each)) for each in detailed.regs_access()[1]} - {
            None,
            RIP,
            RSP,
        }
        is_reliable = operation.mnemonic not in MISDESCRIBED
        if is_reliable and not written <= set(operation.written):
            wrong.append(("written", detailed))
        if operation.mnemonic in ("string", "fxch"):  # their text leaves operands out
            continue
        operands = [
            (*each.registers, each.scale, each.displacement) if isinstance(each, Memory) else each
            for each in operation.operands
        ]
        if operands != [expected_operand(detailed, each) for each in detailed.operands]:
            wrong.append(("operands", detailed))
        sizes = [each.size for each in detailed.operands if each.type == x86.X86_OP_MEM]
        if operation.memory and operation.memory.size not in (0, *sizes) and operation.mnemonic != "comisd":
            wrong.append(("size", detailed))
        if is_reliable and operation.flow != CALL and not set(operation.written) <= {*written, RSP}:
            wrong.append(("not written", detailed))
    assert len(instructions) > 2000
    assert sorted({(what, each.mnemonic): each.op_str for what, each in wrong}.items()) == []


@pytest.mark.parametrize(
    ("code", "written"),
    [
        ("a900020000", []),  # test eax, 0x200
        ("4899", [RDX]),  # cqo
        ("f00fb13e", [RAX]),  # lock cmpxchg [rsi], edi
        ("0f05", [RAX, RCX, 11]),  # syscall
        ("48f7e1", [RAX, RDX]),  # mul rcx
        ("48f7f9", [RAX, RDX]),  # idiv rcx
    ],
)
def test_what_capstone_misdescribes(code, written):
    (instruction,) = decode(bytes.fromhex(code), 0)
    assert sorted(instruction.operation.written) == written


def test_comisd_reads_one_double():
    assert decode(bytes.fromhex("660f2f03"), 0)[0].operation.memory.size == 8
