"""Finds how much of a loaded word the code keeps."""

from emusan._loader.image import ElfImage

from .instructions import Instruction, decode
from .operands import Memory, Register

_FARTHEST_MASK = 32  # bytes of code
_LENGTHS_OF_MOV_CONSTANT = (5, 6, 10)


def _width(mask: int) -> int | None:
    return (mask.bit_length() + 7) // 8 if mask >= 0 else None


def bytes_kept(image: ElfImage, pc: int) -> int | None:
    """If all but the low bytes of what the instruction reads are cleared at once, the number of those.

    A mask that is not a constant may clear any of them, and gives 0.
    """
    code = decode(image.read(pc, _FARTHEST_MASK), pc)
    match code[0].operation.pattern if code else None:
        case "mov", (Register(number, _), Memory()):
            return _kept_by_next_use(code[1:], number)
        case "and", (Register(number, _), Memory()):
            return _width_of_constant_before(image, pc, number)
    return None


def _kept_by_next_use(code: list[Instruction], loaded: int) -> int | None:
    for operation in (each.operation for each in code):
        match operation.pattern:
            case "and", (Register(number, size), mask) if number == loaded and size >= 4:
                return _width(mask) if isinstance(mask, int) else 0
            case "and", (Register(), Register(number, _)) if number == loaded:
                return 0
            case "movzx", (_, Register(number, size)) if number == loaded:
                return int(size)
        registers = {each.number for each in operation.operands if isinstance(each, Register)}
        registers.update(*(each.registers for each in operation.operands if isinstance(each, Memory)))
        if operation.flow or loaded in (*registers, *operation.written):
            break
    return None


def _width_of_constant_before(image: ElfImage, pc: int, register: int) -> int | None:
    for length in _LENGTHS_OF_MOV_CONSTANT:
        match [each.operation.pattern for each in decode(image.read(pc - length, length), pc - length)]:
            case [("mov" | "movabs", (Register(number, _), int(mask)))] if number == register:
                return _width(mask)
    return 0
