"""Finds functions, variables and types by the names that a user writes."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from emusan._fuzz.c_types import BUILT_IN, BYTE, array_of, pointer_to, size_of
from emusan._fuzz.values import fields
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._loader.demangle import demangle
from emusan._loader.symbols import Symbol
from emusan._loader.types import Type
from emusan._report.frames import without_parameters

if TYPE_CHECKING:
    from emusan._binaries.modules import Module, Modules


class Signature(NamedTuple):
    result: Type
    parameters: list[Type]
    is_variadic: bool


class NameNotFound(CannotRun):
    def __init__(self, message: str) -> None:
        super().__init__(CANNOT_GO_ON, message)


class Names:
    def __init__(self, modules: Modules, executable: str) -> None:
        self._modules = modules
        self._executable = executable

    def _search_order(self) -> list[Module]:
        return sorted(self._modules, key=lambda module: (module.path != self._executable, module.is_runtime))

    def exported(self, name: str) -> int | None:
        """The address of the first symbol with exactly this name."""
        found = ((module, symbol) for module in self._search_order() for symbol in module.symbols.named(name))
        return next((module.bias + symbol.address for module, symbol in found), None)

    def symbol(self, name: str, what: str) -> tuple[Module, Symbol]:
        """`what` is "function", "variable" or "function or variable"."""
        file, bare = match.groups() if (match := re.fullmatch(r"([^:]+):([^:].*)", name)) else ("", name)
        for module in self._search_order():
            found = {
                symbol.address: symbol
                for symbol in _matches(_candidates(module, what), bare)
                if not file or f"/{_file_of(module, symbol)}".endswith("/" + file.lstrip("/"))
            }
            # Globals of one name are versions of it. An IFUNC is the modern one.
            public = [symbol for symbol in found.values() if symbol.is_global and symbol.name == bare]
            if public:
                return module, max(public, key=lambda symbol: symbol.kind == "ifunc")
            if len(found) > 1:
                choices = ", ".join(sorted(_full_name(module, symbol) for symbol in found.values()))
                raise NameNotFound(f"'{name}' is ambiguous; write one of: {choices}")
            if found:
                return module, next(iter(found.values()))
        raise NameNotFound(f"there is no {what} named '{name}'{self._hint(bare, what)}")

    def _hint(self, name: str, what: str) -> str:
        own = [module for module in self._modules if not module.is_runtime]
        if any(symbol.kind == "tls" for module in own for symbol in module.symbols.named(name)):
            return " but a thread-local one, which has no single address"
        names = {symbol.name for module in own for symbol in _candidates(module, what)}
        if clone := next((each for each in sorted(names) if each.startswith(f"{name}.")), None):
            return f" (the compiler left only {clone}, whose parameters may differ)"
        if close := difflib.get_close_matches(name, names, 1, 0.8):
            return f" (did you mean '{close[0]}'?)"
        return " (one that was inlined everywhere, or stripped, has no symbol)"

    def signature(self, address: int) -> Signature | None:
        module = self._modules.at(address)
        function = module.debug.function_at(address - module.bias) if module and module.debug else None
        if function is None or function.producer.startswith("GNU AS"):
            return None
        parameters = [parameter.type for parameter in function.parameters]
        return Signature(function.result, parameters, function.is_variadic)

    def variable(self, expression: str) -> tuple[int, Type]:
        """The address and type of a global, or of a part of one such as `table[2].name`."""
        name = re.split(r"\[|\.(?!\d)", expression, maxsplit=1)[0]
        module, symbol = self.symbol(name, "variable")
        described = module.debug.global_at(symbol.address, symbol.address) if module.debug else None
        kind = described.type if described and described.type.size else array_of(BYTE, symbol.size)
        address = module.bias + symbol.address
        for step in re.finditer(r"\.(\w+)|\[(\d+)\]|.+", expression[len(name) :], re.DOTALL):
            members = {name: (at, member) for name, at, member in fields(kind) if not member.bit_size}
            if step[1] in members:
                at, member = members[step[1]]
                address, kind = address + at, member.type
            elif step[2] and kind.kind == "array" and kind.target and int(step[2]) < (kind.count or 0):
                address, kind = address + int(step[2]) * size_of(kind.target), kind.target
            else:
                raise NameNotFound(f"in '{expression}': {kind.name} has no addressable part '{step[0]}'")
        return address, kind

    def type(self, text: str) -> Type:
        """A named type, then any `*`, then any `[N]`."""
        text = " ".join(re.sub(r"\b(?:const|volatile)\b(?![^<]*>)", "", text).split())
        if match := re.fullmatch(r"(.*?) ?\[(\d+)\]((?:\[\d+\])*)", text):
            return array_of(self.type(match[1] + match[3]), int(match[2]))
        if text.endswith("*"):
            return pointer_to(self.type(text[:-1]))
        if text in BUILT_IN:
            return BUILT_IN[text]
        for module in self._search_order():
            if module.is_analysed and module.debug and (found := module.debug.type_named(text)):
                return found
        raise NameNotFound(f"the debug info defines no type named '{text}'")

    def completed(self, kind: Type) -> Type:
        """The definition of a struct that the unit at hand only declares."""
        return kind if kind.is_complete else self.type(kind.name)


def _candidates(module: Module, what: str) -> list[Symbol]:
    symbols = module.symbols
    return [
        *(symbols.functions if "function" in what else ()),
        *(symbols.objects if "variable" in what else ()),
    ]


def _matches(symbols: list[Symbol], name: str) -> Iterator[Symbol]:
    words = re.findall(r"\w+", without_parameters(name).partition("<")[0])
    mangled_word = f"{len(words[-1])}{words[-1]}" if words and "operator" not in words else "_Z"
    for symbol in symbols:
        if symbol.name == name:
            yield symbol
        elif mangled_word in symbol.name and symbol.name.startswith("_Z") and "." not in symbol.name:
            full = re.sub(r"\[abi:\w+\]", "", demangle(symbol.name))
            if name in (full, without_parameters(full)):
                yield symbol


def _file_of(module: Module, symbol: Symbol) -> str:
    places = module.debug.lines_at(symbol.address) if module.debug and symbol.kind == "function" else []
    return (places[-1].file if places else None) or ""


def _full_name(module: Module, symbol: Symbol) -> str:
    file = "" if symbol.is_global else _file_of(module, symbol).rpartition("/")[2]
    return f"{file}{':' if file else ''}{demangle(symbol.name)}"
