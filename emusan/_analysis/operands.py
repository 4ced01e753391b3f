"""An instruction's operands, and how Capstone's text of one is read."""

from __future__ import annotations

from typing import Final, final

from emusan._shadow_runtime.protocol import NO_REGISTER, RIP


@final
class Register:
    __match_args__: Final = ("number", "size")

    def __init__(self, number: int, size: int) -> None:
        self.number = number  # NO_REGISTER unless it is a general one
        self.size = size

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Register) and self.number == other.number and self.size == other.size

    def __hash__(self) -> int:
        return self.number

    def __repr__(self) -> str:
        return f"Register({self.number}, {self.size})"


@final
class Memory:
    def __init__(self, base: int, index_register: int, scale: int, displacement: int, size: int) -> None:
        self.base = base
        self.index_register = index_register
        self.scale = scale
        self.displacement = displacement
        self.size = size
        self.is_plain = True  # no segment, and 64-bit registers
        self.is_thread_local = False  # it would be plain, but for the segment fs
        # A masked move or a gather accesses lanes of `size` bytes, at multiples of this from the address.
        self.lane_stride = 0
        self.is_gathered = False

    def at(self, displacement: int) -> Memory:
        """A copy, with another displacement."""
        copy = Memory(self.base, self.index_register, self.scale, displacement, self.size)
        copy.is_plain, copy.is_thread_local = self.is_plain, self.is_thread_local
        copy.lane_stride, copy.is_gathered = self.lane_stride, self.is_gathered
        return copy

    @property
    def registers(self) -> tuple[int, int]:
        return self.base, self.index_register

    def _key(self) -> tuple[int, ...]:
        address = self.base, self.index_register, self.scale, self.displacement
        return (*address, self.size, self.is_plain, self.is_thread_local, self.lane_stride)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Memory)
            and self.displacement == other.displacement
            and self._key() == other._key()
        )

    def __hash__(self) -> int:
        return self.displacement & 0xFFFFFFFF

    def __repr__(self) -> str:
        return f"Memory{self._key()}"


Operand = Register | Memory | int


def _general_registers() -> dict[str, Register]:
    registers = {}
    for number, stem in enumerate(["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"]):
        low = stem[0] + "l" if number < 4 else stem + "l"
        names = [(f"r{stem}", 8), (f"e{stem}", 4), (stem, 2), (low, 1), (stem[0] + "h", 1)]
        for name, size in names[: 5 - (number > 3)]:
            registers[name] = Register(number, size)
    for number in range(8, 16):
        for suffix, size in [("", 8), ("d", 4), ("w", 2), ("b", 1)]:
            registers[f"r{number}{suffix}"] = Register(number, size)
    return {**registers, "rip": Register(RIP, 8)}


_REGISTERS: Final = _general_registers()
_OTHER_REGISTER: Final = Register(NO_REGISTER, 0)
STACK_POINTER: Final = _REGISTERS["rsp"]
_SIZES: Final = {
    "byte": 1,
    "word": 2,
    "dword": 4,
    "qword": 8,
    "tbyte": 10,
    "xword": 10,
    "xmmword": 16,
    "ymmword": 32,
}


def _memory(text: str) -> Memory:
    head, _, inside = text.partition("[")
    memory = Memory(NO_REGISTER, NO_REGISTER, 1, 0, _SIZES.get(head.partition(" ")[0], 0))
    is_plain = "gs:" not in head
    for term in inside[:-1].split(" + "):
        name, times, factor = term.partition("*")
        if name.isdigit():
            memory.displacement = int(name)
        elif name != "riz":
            register = _REGISTERS.get(name, _OTHER_REGISTER)
            is_plain &= register.size == 8 or "mm" in name
            if times or memory.base != NO_REGISTER:
                memory.index_register, memory.scale = register.number, int(factor or 1)
            else:
                memory.base = register.number
    memory.is_thread_local = is_plain and "fs:" in head
    memory.is_plain = is_plain and not memory.is_thread_local
    return memory


def parse_operand(text: str) -> Operand:
    if text.endswith("]"):
        return _memory(text)
    return _REGISTERS.get(text) or (int(text) if text.isdigit() else _OTHER_REGISTER)
