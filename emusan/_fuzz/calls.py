"""A script's calls into the program, and the program's calls out to its replacements."""

from collections.abc import Callable, Sequence
from typing import Any

from emusan._fuzz.c_types import BUILT_IN, DOUBLE, LONG, is_integral, pointer_to, size_of
from emusan._fuzz.convention import RAX, RDI, RSP, Layout, load, store
from emusan._fuzz.machine import Machine
from emusan._fuzz.names import Signature
from emusan._fuzz.objects import Objects
from emusan._fuzz.result import Outcome
from emusan._fuzz.values import decode, encode
from emusan._loader.types import Type
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS

_STRING = pointer_to(BUILT_IN["char"])


def _type_for(value: Any) -> Type:
    """For an argument that no signature describes."""
    return DOUBLE if isinstance(value, float) else LONG if isinstance(value, int) else _STRING


def _wants_terminator(kinds: Sequence[Type], index: int) -> bool:
    """Bytes given for a `char *` are a string, unless what follows may be their length."""
    target = kinds[index].target if kinds[index].kind == "pointer" else None
    return target is not None and target.name == "char" and not any(map(is_integral, kinds[index + 1 :][:1]))


class Calls:
    def __init__(self, machine: Machine, objects: Objects) -> None:
        self._machine = machine
        self._objects = objects

    def call(
        self, name: str | int, values: Sequence[Any], timeout: float
    ) -> tuple[Outcome, dict[int, bytes]]:
        """Also gives what became of each bytearray, by position. Only a call that returns has an effect."""
        machine = self._machine
        machine.refuse_if_running("call a function")
        address = machine.function(name)
        result, kinds = self._types(name, address, values)
        if machine.has_changed:
            machine.snapshot()
        state = _core.save_cpu()
        has_returned = False
        try:
            layout = Layout(result, kinds)
            arguments = [self._argument(name, kinds, index, value) for index, value in enumerate(values)]
            result_room = layout.result_size + 16 if layout.returns_in_memory else 0
            stack = machine.prepare_call(address, layout.stack_size + result_room)
            result_address = stack + layout.stack_size + 15 & -16
            _core.set_register(RDI, result_address)
            _core.set_register(RAX, layout.vectors_used)
            for pieces, kind, data in zip(layout.arguments, kinds, arguments, strict=True):
                store(pieces, kind, data, stack)
            how, value = machine.execute(timeout)
            findings = machine.take_findings()
            if how != "returned":
                return (how, value, findings), {}
            if layout.returns_in_memory:
                value = decode(result, _core.read(result_address, layout.result_size))
            else:
                value = decode(result, load(layout.result, layout.result_size))
            buffers = {
                index: _core.read(int.from_bytes(arguments[index], "little"), len(given))
                for index, given in enumerate(values)
                if isinstance(given, bytearray) and kinds[index].kind == "pointer"
            }
            has_returned = True
            return (how, value, findings), buffers
        finally:
            machine.has_changed = has_returned
            if has_returned:
                _core.load_cpu(state)
            else:
                machine.restore()

    def _types(self, name: str | int, address: int, values: Sequence[Any]) -> tuple[Type, list[Type]]:
        result, parameters, is_variadic = self._machine.names.signature(address) or Signature(LONG, [], True)
        if len(values) < len(parameters) or (len(values) > len(parameters) and not is_variadic):
            listed = ", ".join([parameter.name for parameter in parameters] + ["..."] * is_variadic)
            raise TypeError(f"{name} takes ({listed or 'void'}), but was given {len(values)} arguments")
        return result, [*parameters, *map(_type_for, values[len(parameters) :])]

    def _argument(self, name: str | int, kinds: Sequence[Type], index: int, value: Any) -> bytes:
        if isinstance(value, bytes) and _wants_terminator(kinds, index):
            value += b"\0"
        try:
            return encode(kinds[index], value, self._objects.place)
        except (TypeError, ValueError, OverflowError) as error:
            raise type(error)(f"argument {index + 1} of {name}: {error}") from None

    def replace(self, name: str | int, ask: Callable[[list[Any]], Any] | None, arity: int) -> None:
        """`arity` is how many arguments `ask` takes, for a function with no debug info."""
        machine = self._machine
        address = machine.function(name)
        guess = Signature(LONG, [LONG] * min(arity, len(ARGUMENT_REGISTERS)), True)
        signature = machine.names.signature(address) or guess
        layout = Layout(signature.result, signature.parameters) if ask else None
        if machine.replacements.pop(address, None):
            _core.remove_breakpoint(address)
        if ask and layout:
            is_guess = signature is guess
            machine.replacements[address] = lambda: self._stand_in(name, signature, layout, ask, is_guess)
            _core.add_breakpoint(address)

    def _stand_in(
        self,
        name: str | int,
        signature: Signature,
        layout: Layout,
        ask: Callable[[list[Any]], Any],
        is_guess: bool,
    ) -> None:
        """Runs at the function's first instruction, and returns from it."""
        stack = _core.get_register(RSP) + 8
        places = zip(signature.parameters, layout.arguments, strict=True)
        value = ask([decode(kind, load(pieces, size_of(kind), stack)) for kind, pieces in places])
        result = _type_for(value) if is_guess else signature.result
        if result.kind != "void":
            try:
                data = encode(result, value, self._objects.place)
            except (TypeError, ValueError, OverflowError) as error:
                raise type(error)(f"the result of the replacement for {name}: {error}") from None
            if layout.returns_in_memory:
                _core.write(_core.get_register(RDI), data)
                _core.set_register(RAX, _core.get_register(RDI))
            else:
                store(Layout(result, []).result if is_guess else layout.result, result, data)
        _core.set_register(_core.RIP, int.from_bytes(_core.read(stack - 8, 8), "little"))
        _core.set_register(RSP, stack)
