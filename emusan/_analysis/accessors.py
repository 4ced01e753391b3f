"""Sees through unoptimised functions that only index an array, such as std::array's operator[].

Their result may already lie outside the array, so it must not become a root of its own.
"""

from collections.abc import Callable
from typing import Final

from emusan._loader.compiling import recursive
from emusan._loader.debug_info import Function
from emusan._loader.types import Type
from emusan._shadow_runtime.protocol import RAX, RDI

from .blocks import call_name, find_blocks
from .context import FunctionContext
from .frame import Frame
from .instructions import CALL, decode
from .interpreter import Accessor, Interpreter
from .members import place
from .slots import Slots
from .values import ZERO, expanded

LONGEST_ACCESSOR: Final = 192  # bytes of code


def _indexed_type(function: Function) -> Type | None:
    """What the first parameter points to, if the others are numbers and the result is a pointer."""
    if not function.result or function.result.kind != "pointer" or function.is_optimized:
        return None
    types = [each.type for each in function.variables if each.is_parameter and not each.inline_depth]
    is_shaped = len(types) > 1 and types[0].kind == "pointer"
    return (
        types[0].target if is_shaped and all(each.kind in ("integer", "enum") for each in types[1:]) else None
    )


class Accessors:
    def __init__(self) -> None:
        self.known: dict[int, Accessor | None] = {}

    def finder(self, caller: FunctionContext) -> Callable[[int], Accessor | None] | None:
        return None if caller.function.is_optimized else lambda entry: self.at(caller, entry)

    def at(self, caller: FunctionContext, entry: int) -> Accessor | None:
        if entry not in self.known:
            self.known[entry] = None  # for a function that calls itself
            symbol = caller.symbols.function_at(entry)
            function = caller.debug.function_at(entry) if symbol and symbol.size <= LONGEST_ACCESSOR else None
            if symbol and function and function.ranges == [(entry, entry + symbol.size)]:
                self.known[entry] = self._summarise(FunctionContext(caller, function))
        return self.known[entry]

    @recursive
    def _summarise(self, context: FunctionContext) -> Accessor | None:
        function = context.function
        indexed = _indexed_type(function)
        if not indexed:
            return None
        [(entry, end)] = function.ranges
        code = decode(context.image.read(entry, end - entry), entry)
        returns = {each.address for each in code if each.operation.mnemonic == "ret"}
        if len(returns) != 1 or code[-1].end != end:
            return None
        names = {each.address: call_name(context, each) for each in code if each.operation.flow == CALL}
        frame = Frame(context)
        interpreter = Interpreter(
            frame, Slots(frame, code, False), names, False, returns, self.finder(context)
        )
        interpreter.run(find_blocks(context, code, names), entry)
        for variable in interpreter.assignments:
            variable.definition = variable.inputs[0]
        state = next((each.state for each in interpreter.events if each.instruction.address in returns), {})
        result = expanded(state.get(RAX, ZERO))
        constant, terms = result.constant, result.terms
        indexes = [
            term for term in terms if (term[0].kind, term[0].register, term[1]) != ("argument", RDI, 1)
        ]
        if len(indexes) != len(terms) - 1 or any(stride < 0 or each.is_biased for each, stride in indexes):
            return None
        strides = {stride for _, stride in indexes}
        array = place(indexed, constant, strides, 1, context.complete).array
        is_plain = array and array.is_exact and not (array.is_flexible or array.may_be_byte_view)
        return Accessor(constant, sorted(strides)) if is_plain else None
