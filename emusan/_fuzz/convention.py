"""The System V calling convention for x86-64: where arguments and results are, seen from both sides."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from emusan._fuzz.c_types import size_of
from emusan._fuzz.values import is_extended
from emusan._loader.types import Type
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS

RAX, RDX, RSP, RBP, RSI, RDI, R11 = 0, 2, 4, 5, 6, 7, 11
_VECTOR_ARGUMENTS = 8
# In an FXSAVE image.
_STATUS_HIGH, _TAGS, _ST0, _XMM0 = 3, 4, 32, 160
_TOP_IS_7, _TAG_OF_7 = 7 << 3, 1 << 7

_Class = Literal["general", "vector", "x87", "stack"]


class Piece(NamedTuple):
    """Some bytes of a value, in the register with this index or at this offset among the stack arguments."""

    where: _Class
    position: int
    size: int


def _scalars(kind: Type, offset: int) -> Iterator[tuple[int, int, Type]]:
    """The offset and size of each part that has no parts. A bit-field counts as its first and last bytes."""
    if (
        kind.kind == "other"
        or kind.is_vector
        or (kind.kind == "float" and kind.size == 16 and not is_extended(kind))
    ):
        raise TypeError(f"{kind.name} cannot be passed or returned by value")
    if kind.kind == "array" and kind.target:
        for index in range(min(kind.count or 0, 16)):
            yield from _scalars(kind.target, offset + index * size_of(kind.target))
    elif kind.kind in ("struct", "union"):
        for member in kind.members:
            at = offset + (member.offset or 0)
            if member.bit_size:
                yield at, 1, member.type
                yield at + (member.bit_offset + member.bit_size - 1) // 8, 1, member.type
            else:
                yield from _scalars(member.type, at)
    else:
        yield offset, size_of(kind), kind


def _classes(kind: Type) -> list[_Class] | None:
    """The class of each eightbyte, or None for a value that goes in memory."""
    if size_of(kind) > 16:
        return None
    scalars = list(_scalars(kind, 0))
    if any(is_extended(part) for _, _, part in scalars):
        return ["x87"] if len(scalars) == 1 else None
    if any(offset % size for offset, size, _ in scalars):
        return None
    classes: dict[int, _Class] = {}
    for offset, size, part in scalars:
        for index in offset // 8, (offset + size - 1) // 8:
            classes[index] = classes.get(index, "vector") if part.kind == "float" else "general"
    return [classes[index] for index in sorted(classes)]


def _in_registers(classes: list[_Class], general: list[int], vector: list[int]) -> list[Piece]:
    return [Piece(each, (general if each == "general" else vector).pop(0), 8) for each in classes]


class Layout:
    """The places for one call. `stack` in the methods is the address of the first stack argument."""

    def __init__(self, result: Type, arguments: Sequence[Type]) -> None:
        result_classes = [] if result.kind == "void" else _classes(result)
        self.result_size = result.size or 0
        self.returns_in_memory = result_classes is None
        self.result = [Piece("x87", 0, 16)]
        if result_classes != ["x87"]:
            self.result = _in_registers(result_classes or [], [RAX, RDX], [0, 1])
        general, vector = list(ARGUMENT_REGISTERS[self.returns_in_memory :]), list(range(_VECTOR_ARGUMENTS))
        self.arguments: list[list[Piece]] = []
        self.stack_size = 0
        for kind in arguments:
            classes = _classes(kind)
            room = {"general": len(general), "vector": len(vector)}
            if classes is not None and all(classes.count(each) <= room.get(each, 0) for each in classes):
                self.arguments.append(_in_registers(classes, general, vector))
                continue
            alignment = max([8, *(size for _, size, _ in _scalars(kind, 0))])
            self.stack_size += -self.stack_size % alignment
            self.arguments.append([Piece("stack", self.stack_size, size_of(kind))])
            self.stack_size += size_of(kind) + -size_of(kind) % 8
        self.vectors_used = _VECTOR_ARGUMENTS - len(vector)


def load(pieces: Sequence[Piece], size: int, stack: int = 0) -> bytes:
    data = b""
    for where, position, length in pieces:
        if where == "general":
            data += _core.get_register(position).to_bytes(8, "little")
        elif where == "stack":
            data += _core.read(stack + position, length)
        else:
            data += _core.get_fpu()[_ST0 if where == "x87" else _XMM0 + 16 * position :][:length]
    return data[:size].ljust(size, b"\0")


def store(pieces: Sequence[Piece], kind: Type, data: bytes, stack: int = 0) -> None:
    # Clang's code counts on narrow integers having been extended.
    is_negative = kind.is_signed and kind.kind != "float" and data[-1] >= 0x80
    data += (b"\xff" if is_negative else b"\0") * (-len(data) % 8)
    for where, position, length in pieces:
        part, data = data[: max(length, 8)], data[length:]
        if where == "general":
            _core.set_register(position, int.from_bytes(part, "little"))
        elif where == "stack":
            _core.write(stack + position, part)
        else:
            image = bytearray(_core.get_fpu())
            at = _XMM0 + 16 * position
            if where == "x87":  # the x87 stack is empty at a call, and holds just the result after it
                at, image[_STATUS_HIGH], image[_TAGS] = _ST0, _TOP_IS_7, _TAG_OF_7
            image[at : at + length] = part
            _core.set_fpu(bytes(image))
