"""The seam reports the same accesses as the public hooks of the stock `unicorn` package."""

import functools
import itertools
import os
import re
import subprocess
from pathlib import Path

import pytest
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import x86_const

from support import ROOT, build, build_folder

from .engines import ENGINES

PROGRAMS = Path(__file__).parent / "programs"
CORE = ROOT / "shadow_runtime/core"
CODE, DATA, SIZE = 0x100000, 0x200000, 0x10000


@functools.cache
def tracer():
    sources = [*CORE.glob("engine/**/*.c"), CORE / "table.c", CORE / "ranges.c", PROGRAMS / "tracer.c"]
    wrapped = re.findall(
        r"^WRAP(?:\([^,]+, |_\w+\()(\w+)", "".join(map(Path.read_text, sources)), re.MULTILINE
    )
    package = Path(unicorn.__file__).parent
    program = Path(build_folder().name) / "tracer"
    command = [
        "gcc",
        "-D_GNU_SOURCE",
        "-Wl,--wrap=qemu_memalign",
        f"-I{CORE}",
        f"-I{package}/include",
        *sources,
        package / "lib/libunicorn.a",
    ]
    subprocess.run(
        [*command, *(f"-Wl,--wrap={name}_x86_64" for name in wrapped), "-lm", "-o", program], check=True
    )
    return program


def by_instruction(accesses):
    """The bytes that each instruction touched and wrote, however it split them."""
    result = []
    for rip, group in itertools.groupby(accesses, key=lambda access: access[0]):
        touches = [
            (byte, is_write)
            for _, address, size, is_write in group
            for byte in range(address, address + size)
        ]
        result.append((rip, {byte for byte, _ in touches}, {byte for byte, is_write in touches if is_write}))
    return result


def stock_trace(code):
    machine, accesses = unicorn.Uc(unicorn.UC_ARCH_X86, unicorn.UC_MODE_64), []

    def record(_machine, kind, address, size, _value, _data):
        accesses.append(
            (machine.reg_read(x86_const.UC_X86_REG_RIP), address, size, kind == unicorn.UC_MEM_WRITE)
        )

    machine.mem_map(CODE, SIZE)
    machine.mem_map(DATA, SIZE)
    machine.mem_write(CODE, code)
    machine.reg_write(x86_const.UC_X86_REG_RDI, DATA)
    machine.reg_write(x86_const.UC_X86_REG_RSP, DATA + SIZE - 8)
    machine.hook_add(unicorn.UC_HOOK_CODE, lambda *_: None)  # keeps RIP up to date
    machine.hook_add(unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, record)
    machine.emu_start(CODE, CODE + code.rindex(b"\x0f\x05"))
    return by_instruction(accesses)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_seam_sees_every_access(engine):
    with build(PROGRAMS / "accesses.s", "gcc -c").open("rb") as file:
        code = ELFFile(file).get_section_by_name(".text").data()
    output = subprocess.check_output(tracer(), input=code, env=os.environ | ENGINES[engine])
    trace = by_instruction(tuple(map(int, line.split())) for line in output.splitlines())
    assert len(trace) > 120
    assert trace == stock_trace(code)
