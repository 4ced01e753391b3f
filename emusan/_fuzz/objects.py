"""A script's view of guest memory: typed reads, writes and allocations."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from emusan._fuzz.c_types import BYTE, array_of, is_byte, size_of
from emusan._fuzz.machine import Machine
from emusan._fuzz.values import BYTES_LIKE, decode, encode
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._loader.types import Type
from emusan._shadow_runtime import _core

_LONGEST_STRING = 1 << 30


class Objects:
    """The methods raise GuestFault for a bad address."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._names = machine.names

    def address_of(self, name: str) -> int:
        with contextlib.suppress(CannotRun):
            return self._machine.function(name)
        if name.isidentifier():
            self._names.symbol(name, "function or variable")
        return self._names.variable(name)[0]

    def read(self, address: int, what: int | str) -> Any:
        return self._load(address, self._type(what))

    def read_string(self, address: int) -> bytes:
        return _core.read_string(address, _LONGEST_STRING)

    def read_global(self, name: str) -> Any:
        return self._load(*self._names.variable(name))

    def write(self, address: int, value: Any, type_name: str | None) -> None:
        if type_name is None and not isinstance(value, BYTES_LIKE):
            raise TypeError(f"writing {type(value).__name__} needs a type")
        self._store(address, self._type(len(bytes(value)) if type_name is None else type_name), value)

    def write_global(self, name: str, value: Any) -> None:
        self._store(*self._names.variable(name), value)

    def allocate(self, what: int | str | bytes, value: Any) -> int:
        if isinstance(what, BYTES_LIKE):
            what, value = len(bytes(what)), what
        return self.create(self._type(what), value)

    def free(self, address: int) -> None:
        if not self._machine.checker.free(address):
            raise CannotRun(CANNOT_GO_ON, f"no live heap block starts at {address:#x}")
        self._machine.note_change()

    def create(self, kind: Type, value: Any = None) -> int:
        """A checked heap block of this type, which is zeroed where `value` says nothing."""
        data = None if value is None else encode(kind, value, self.place)
        element = kind
        while element.kind == "array" and element.target:
            element = element.target
        address = self._machine.checker.allocate(size_of(kind), None if is_byte(element) else element)
        if not address:
            raise CannotRun(CANNOT_GO_ON, f"there is no room for {size_of(kind):,} bytes")
        self._machine.note_change()
        _core.write(address, bytes(size_of(kind)) if data is None else data)
        return address

    def place(self, pointer: Type, value: Any) -> int:
        """Makes something for a pointer to point to."""
        if isinstance(value, str):
            value = value.encode(errors="surrogateescape") + b"\0"
        if isinstance(value, BYTES_LIKE):
            return self.create(array_of(BYTE, len(bytes(value))), value)
        if pointer.target and pointer.target.kind not in ("void", "function"):
            if isinstance(value, Mapping):
                return self.create(self._names.completed(pointer.target), value)
            if isinstance(value, Sequence):
                return self.create(array_of(self._names.completed(pointer.target), len(value)), value)
        raise TypeError(f"cannot convert {type(value).__name__} to {pointer.name}")

    def _type(self, what: object) -> Type:
        if isinstance(what, str):
            return self._names.type(what)
        if not isinstance(what, int):
            raise TypeError(f"expected a size or the name of a type, not {type(what).__name__}")
        if not 0 <= what < _core.GUEST_LIMIT:
            raise ValueError(f"{what} is not a possible size")
        return array_of(BYTE, what)

    def _load(self, address: int, kind: Type) -> Any:
        return decode(kind, _core.read(address, size_of(kind)))

    def _store(self, address: int, kind: Type, value: Any) -> None:
        _core.poke(address, encode(kind, value, self.place, _core.read(address, size_of(kind))))
        self._machine.note_change()
