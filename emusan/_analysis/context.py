"""The function under analysis, and the binary that holds it."""

import operator
import re
from typing import Final, final

from emusan._loader.debug_info import DebugInfo, Function
from emusan._loader.image import ElfImage
from emusan._loader.symbols import SymbolTable
from emusan._loader.types import Type
from emusan._loader.unwind import UnwindTable

_ORDINARY_SECTIONS: Final = (".data", ".bss", ".rodata", ".data.rel.ro", ".ldata", ".lbss", ".lrodata")
_NEIGHBOURS: Final = 16
_SIZE: Final = operator.attrgetter("size")
# What tells one function's own aliases apart: the kind of constructor or destructor, and suffixes.
_VARIANT: Final = re.compile(r"(?<=[CD])I?[0-5]|[.@].*")


@final
class Global:
    def __init__(self, start: int, size: int, declared: Type | None, name: str) -> None:
        self.start = start
        self.size = size
        self.type = declared
        self.name = name


class Binary:
    def __init__(self, image: ElfImage, symbols: SymbolTable, unwind: UnwindTable, debug: DebugInfo) -> None:
        self.image = image
        self.symbols = symbols
        self.unwind = unwind
        self.debug = debug

    def complete(self, declared: Type) -> Type:
        return declared if declared.is_complete else self.debug.complete(declared)

    def is_absolute_address(self, value: int) -> bool:
        """Whether a constant in the code is likely to be the address of a global."""
        return value in self.image.fixed_addresses

    def is_in_own_section(self, address: int) -> bool:
        """In a section of the program's own naming, the linker makes one array of many variables."""
        return not any(
            each.name in _ORDINARY_SECTIONS and 0 <= address - each.address < each.size
            for each in self.image.sections
        )

    def thread_local_at(self, offset: int) -> Global | None:
        """The program's own, by offset from the thread pointer. A library's are placed at run time."""
        below = self.image.thread_storage_size
        symbol = self.symbols.thread_local_at(offset + below) if -below <= offset < 0 else None
        return Global(symbol.address - below, symbol.size, None, symbol.name) if symbol else None

    def global_at(self, address: int) -> Global | None:
        objects = self.symbols.objects
        index = self.symbols.objects_up_to(address)
        # Of aliases, the largest is the object.
        around = [
            each
            for each in objects[max(index - _NEIGHBOURS, 0) : index]
            if address - each.address < each.size
        ]
        symbol = max(around, key=_SIZE, default=None)
        if symbol is None and self.symbols.has_local_symbols:
            return None
        variable = self.debug.global_at(address, symbol.address if symbol else None)
        # Other languages' types are not ours to check, and a COMMON block is more than its first variable.
        variable = variable if variable and variable.language_family == "C" else None
        declared = self.complete(variable.type) if variable else None
        size = (declared.size or 0) if declared else 0
        if symbol is None:
            return Global(variable.address, size, declared, variable.name) if variable and size else None
        # A flexible array's initialiser makes the symbol larger than its type; a smaller alias says nothing.
        is_typed = size == symbol.size or (0 < size < symbol.size and len(around) == 1)
        return Global(
            symbol.address,
            symbol.size,
            declared if is_typed else None,
            variable.name if variable else symbol.name,
        )


@final
class FunctionContext(Binary):
    def __init__(self, binary: Binary, function: Function) -> None:
        super().__init__(binary.image, binary.symbols, binary.unwind, binary.debug)
        self.function = function
        # Fortran passes one array as another on purpose, so only its variables' bounds are checked.
        self.has_c_types = function.language_family == "C"
        aliases = self.symbols.functions_starting_at(function.ranges[0][0])
        # Whether the linker may have given its code to other functions too, which have other types.
        self.is_folded = len(aliases) > 1 and len({_VARIANT.sub("", each.name) for each in aliases}) > 1
