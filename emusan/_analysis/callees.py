"""Names the function that a call reaches, through the PLT if need be."""

import functools
import re
from typing import Final

from emusan._loader.image import ElfImage
from emusan._loader.symbols import SymbolTable

# An optional endbr64 and bnd prefix, then jmp *slot(%rip).
_PLT_STUB: Final = re.compile(rb"(?:\xf3\x0f\x1e\xfa)?\xf2?\xff\x25(....)", re.DOTALL)
_NEVER_RETURNS: Final = re.compile(
    r"abort|_?exit|_Exit|__assert_fail|__stack_chk_fail|_*(sig)?longjmp(_chk)?|pthread_exit|v?errx?|"
    r"_Unwind_Resume|__cxa_(re)?throw\w*|__cxa_bad_\w+|_ZSt9terminatev|_ZSt\d+__throw_\w+|__clang_call_terminate"
)
_RETURNS_TWICE: Final = re.compile(r"_*(sig)?setjmp|vfork|(get|swap)context")


def slot_name(symbols: SymbolTable, slot: int) -> str:
    if slot in symbols.imports:
        return symbols.imports[slot]
    resolver = symbols.function_at(symbols.ifunc_slots[slot]) if slot in symbols.ifunc_slots else None
    return resolver.name if resolver else ""


@functools.lru_cache(maxsize=1 << 12)
def callee_name(image: ElfImage, symbols: SymbolTable, target: int) -> str:
    if symbol := symbols.function_at(target):
        return symbol.name
    stub = _PLT_STUB.match(image.read(target, 11))
    return (
        slot_name(symbols, target + stub.end() + int.from_bytes(stub[1], "little", signed=True))
        if stub
        else ""
    )


def name_called_before(image: ElfImage, symbols: SymbolTable, return_address: int) -> str:
    """What the call that ends at the address names, if it is direct or goes through the GOT."""
    code = image.read(return_address - 6, 6)
    target = return_address + int.from_bytes(code[2:], "little", signed=True)
    if code[:2] == b"\xff\x15":
        return slot_name(symbols, target)
    return callee_name(image, symbols, target) if code[1:2] == b"\xe8" else ""


@functools.cache
def never_returns(name: str) -> bool:
    return bool(_NEVER_RETURNS.fullmatch(name))


@functools.cache
def returns_twice(name: str) -> bool:
    return bool(_RETURNS_TWICE.fullmatch(name))
