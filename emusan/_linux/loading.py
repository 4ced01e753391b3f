"""What the kernel does for exec: maps the program and its dynamic linker, and builds the first stack."""

import os
import struct
from collections.abc import Mapping as AnyMapping
from typing import NamedTuple

from emusan._loader.image import ElfImage, Segment
from emusan._shadow_runtime import _core

from . import fpu_state
from .abi import PAGE, PROT_EXEC, PROT_READ, PROT_WRITE, RSP, WORD_MASK, page_down, page_up
from .errors import CANNOT_EXECUTE, CannotRun, SyscallError
from .memory import LARGEST_STACK, PIE_BASE, STACK_TOP, AddressSpace, Mapping
from .program import Program, read_images

_AT_PHDR, _AT_PHENT, _AT_PHNUM, _AT_PAGESZ, _AT_BASE, _AT_FLAGS, _AT_ENTRY = range(3, 10)
_AT_UID, _AT_EUID, _AT_GID, _AT_EGID, _AT_PLATFORM, _AT_HWCAP, _AT_CLKTCK = range(11, 18)
_AT_SECURE, _AT_RANDOM, _AT_HWCAP2, _AT_EXECFN, _AT_MINSIGSTKSZ = 23, 25, 26, 31, 51
_BASELINE_FEATURES = 0x078BFBFD  # CPUID leaf 1, edx
_SMALLEST_STACK = 128 * 1024


class Loaded(NamedTuple):
    executable: str
    load_bias: int
    interpreter_bias: int
    entry: int  # the program's, not the dynamic linker's
    auxv: bytes
    arguments: range  # where the strings of argv are
    environment: range
    stack_low: int
    stack_pointer: int


def load(
    memory: AddressSpace, program: Program, env: AnyMapping[str, str], sysroot: str | None, stack_limit: int
) -> Loaded:
    """Also sets the registers for the first instruction."""
    images = read_images(program.path, sysroot)
    (executable, image), (_, first_to_run) = images[0], images[-1]
    biases: list[int] = []
    for path, each in images:
        try:
            biases.append(_map_image(memory, path, each, is_program=not biases))
        except (SyscallError, OSError) as error:
            reason = os.strerror(error.args[0])
            raise CannotRun(CANNOT_EXECUTE, f"{path}: its segments cannot be mapped: {reason}") from None
    bias, interpreter_bias = biases[0], biases[1] if len(biases) > 1 else 0
    memory.brk_start = memory.brk = page_up(bias + max(s.address + s.memory_size for s in image.segments))

    argv = [os.fsencode(text) + b"\0" for text in program.argv]
    envp = [os.fsencode(f"{name}={value}") + b"\0" for name, value in env.items()]
    strings = [os.urandom(16), b"x86_64\0", *argv, *envp, os.fsencode(program.exec_name) + b"\0", bytes(8)]
    addresses = [STACK_TOP - sum(map(len, strings))]
    for text in strings:
        addresses.append(addresses[-1] + len(text))
    random_bytes, platform, *pointers, exec_name, _, _ = addresses
    entry = (image.entry + bias) & WORD_MASK
    auxiliary = {
        _AT_MINSIGSTKSZ: 2048,
        _AT_HWCAP: _BASELINE_FEATURES,
        _AT_PAGESZ: PAGE,
        _AT_CLKTCK: 100,
        _AT_PHDR: image.program_header_address + bias,
        _AT_PHENT: 56,
        _AT_PHNUM: image.program_header_count,
        _AT_BASE: interpreter_bias,
        _AT_FLAGS: 0,
        _AT_ENTRY: entry,
        _AT_UID: os.getuid(),
        _AT_EUID: os.geteuid(),
        _AT_GID: os.getgid(),
        _AT_EGID: os.getegid(),
        _AT_SECURE: 0,
        _AT_RANDOM: random_bytes,
        _AT_HWCAP2: 0,
        _AT_EXECFN: exec_name,
        _AT_PLATFORM: platform,
        0: 0,
    }
    auxv = b"".join(struct.pack("<QQ", key, value & WORD_MASK) for key, value in auxiliary.items())
    words = [len(argv), *pointers[: len(argv)], 0, *pointers[len(argv) :], 0]
    vectors = struct.pack(f"<{len(words)}Q", *words) + auxv
    stack_pointer = (addresses[0] - len(vectors)) & -16

    stack_low = min(lowest_stack_address(stack_limit), page_down(stack_pointer) - _SMALLEST_STACK)
    prot = PROT_READ | PROT_WRITE | (PROT_EXEC if image.executable_stack else 0)
    try:
        memory.map(Mapping(stack_low, STACK_TOP, prot, label="[stack]"))
    except SyscallError as error:
        raise CannotRun(CANNOT_EXECUTE, f"the stack cannot be mapped: {os.strerror(error.args[0])}") from None
    _core.write(addresses[0], b"".join(strings))
    _core.write(stack_pointer, vectors)
    fpu_state.reset()
    _core.set_register(_core.RFLAGS, 0x202)
    _core.set_register(RSP, stack_pointer)
    _core.set_register(_core.RIP, first_to_run.entry + biases[-1])
    arguments = range(addresses[2], addresses[2 + len(argv)])
    environment = range(arguments.stop, exec_name)
    return Loaded(
        executable, bias, interpreter_bias, entry, auxv, arguments, environment, stack_low, stack_pointer
    )


def lowest_stack_address(stack_limit: int) -> int:
    return STACK_TOP - page_down(min(stack_limit, LARGEST_STACK))


def _map_image(memory: AddressSpace, path: str, image: ElfImage, is_program: bool) -> int:
    """Returns the load bias."""
    low = page_down(min(segment.address for segment in image.segments))
    high = page_up(max(segment.address + segment.memory_size for segment in image.segments))
    bias = 0
    if image.is_position_independent:
        bias = (PIE_BASE if is_program else memory.choose_address(high - low)) - low
    if low + bias < PAGE or high + bias > STACK_TOP - LARGEST_STACK:
        raise CannotRun(
            CANNOT_EXECUTE, f"{path}: it needs addresses {low:#x} to {high:#x}, which are reserved"
        )
    with open(path, "rb", buffering=0) as file:
        for segment in image.segments:
            _map_segment(memory, path, file.fileno(), segment, bias)
    return bias


def _map_segment(memory: AddressSpace, path: str, fd: int, segment: Segment, bias: int) -> None:
    address = segment.address + bias
    zeroed_start = page_down(address)
    if segment.file_size:
        file_end = address + segment.file_size
        zeroed_start = page_up(file_end)
        memory.map(
            Mapping(page_down(address), zeroed_start, segment.prot, path, page_down(segment.offset)), fd
        )
        if segment.memory_size > segment.file_size and segment.prot & PROT_WRITE:
            _core.write(file_end, bytes(zeroed_start - file_end))
    end = page_up(address + segment.memory_size)
    if end > zeroed_start:
        memory.map(Mapping(zeroed_start, end, segment.prot, label="[bss]"))
