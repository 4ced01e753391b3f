"""Splits an address into root + constant + indexes, and says what is known of each root."""

from typing import Final, final

from emusan._loader.compiling import recursive
from emusan._loader.types import Type

from .callees import callee_name
from .context import FunctionContext, Global
from .frame import Frame
from .members import begins_with, element_of, is_bytes
from .registers import RegisterVariables, Residence
from .slots import Slots
from .values import FIXED_PLACES, NO_TERMS, ZERO, Symbol, Terms, Value, add, distinct, expanded

# How likely a symbol is to be a pointer.
_NEVER: Final = 0
_UNLIKELY: Final = 1
_POSSIBLE: Final = 2
_CERTAIN: Final = 3
_DEEPEST_MERGE: Final = 24


@final
class Derivation:
    def __init__(self, root: Symbol | None, constant: int, indexes: Terms) -> None:
        self.root = root
        self.constant = constant
        self.indexes = indexes

    @property
    def strides(self) -> set[int]:
        return {abs(factor) * symbol.stride for symbol, factor in self.indexes}

    @property
    def is_walking(self) -> bool:
        """Whether the indexes start at zero, so that the constant says where the first access is."""
        return all(symbol.kind == "offset" for symbol, _ in self.indexes)

    @property
    def is_subtracted(self) -> bool:
        return not self.is_walking and any(coefficient < 0 for _, coefficient in self.indexes)


@final
class Roots:
    def __init__(
        self, context: FunctionContext, frame: Frame, slots: Slots, variables: RegisterVariables
    ) -> None:
        self._context, self._frame, self._slots, self._variables = context, frame, slots, variables
        self._is_optimized = context.function.is_optimized
        # For the absolute addresses of a binary that is not position-independent.
        self._image, fixed = Symbol("image"), context.image.fixed_addresses
        self._fixed_low, self._fixed_high = fixed.start, fixed.stop
        self.pointees: dict[Type, None] = {}  # whose layouts a plan may rest on, though it does not name them
        self._decided: set[Symbol] = set()
        self._ranks: dict[Symbol, int] = {}
        self._trust: dict[Symbol, bool] = {}
        self._globals: dict[int, Global | None] = {}
        self._sources: dict[Symbol, Derivation] = {}
        self._names: dict[Symbol, list[Residence]] = {}
        self._depth = 0

    def simplified(self, value: Value) -> Value:
        value = expanded(value)
        while not self._is_optimized:  # which has no variables to decide on
            decided = len(self._decided)
            for symbol, _ in value.terms:
                if symbol.kind == "variable" and symbol not in self._decided:
                    self._decide(symbol)
            if len(self._decided) == decided:
                break
            value = expanded(value)
        return value

    def derive(self, value: Value) -> Derivation:
        value = self.simplified(value)
        constant, terms = value.constant, value.terms
        is_address = self._fixed_low <= constant < self._fixed_high
        if not terms:
            return Derivation(self._image if is_address else None, constant, terms)
        if len(terms) == 1 and terms[0][1] == 1:
            rank = self._rank(terms[0][0])
            if rank == _CERTAIN or (rank > _NEVER and not is_address):
                return Derivation(terms[0][0], constant, NO_TERMS)
            return Derivation(self._image if is_address else None, constant, terms)
        best, winner, is_tie = _NEVER, 0, False
        for position, (symbol, coefficient) in enumerate(terms):
            if coefficient == 1 and (rank := self._rank(symbol)) >= best:
                best, winner, is_tie = rank, position, rank == best
        if best < _CERTAIN and is_address:
            return Derivation(self._image, constant, terms)
        for symbol, coefficient in terms:
            # With the difference of two pointers added, there is no telling whose object is meant.
            if coefficient < 0 and self._rank(symbol) == _CERTAIN:
                return Derivation(None, constant, terms)
        if best == _NEVER or is_tie:
            return Derivation(None, constant, terms)
        return Derivation(terms[winner][0], constant, terms[:winner] + terms[winner + 1 :])

    def variable_at(self, root: Symbol, place: int, pc: int) -> Global | None:
        """The global, or the local, at a place that is counted as `root.place` is."""
        if root.kind == "frame":
            local = self._frame.local_at(place, pc)
            return (
                Global(local.offset, local.size, local.type, "") if local and not local.is_indirect else None
            )
        if root.kind == "thread":
            return self._context.thread_local_at(place)
        if place not in self._globals:
            self._globals[place] = self._context.global_at(place)
        return self._globals[place]

    @recursive
    def _decide(self, variable: Symbol) -> None:
        """An assignment that is no cast keeps the root. A cast makes a new one, of the variable's type."""
        self._decided.add(variable)
        value, target = variable.inputs[0], variable.type.target if variable.type else None
        assigned = self.derive(value or ZERO)
        root, constant, indexes = assigned.root, assigned.constant, assigned.indexes
        if not root or not target:
            return
        source, offset = self.pointee(root), constant
        if root.kind in FIXED_PLACES:
            holder = self.variable_at(root, root.place + (0 if root.place else constant), variable.pc)
            source, offset = (holder.type, root.place + constant - holder.start) if holder else (None, 0)
        if source is None:
            return
        size = self._context.complete(source).size or 0
        is_next_struct = target.kind in ("struct", "union") and not indexes and not 0 <= offset < size
        is_view = target.kind == "void" or is_bytes(target)
        if is_view or (not is_next_struct and begins_with(source, offset, target, self._context.complete)):
            variable.definition = value

    def note_load(self, loaded: Symbol, address: Derivation) -> None:
        """An object's address plus an offset from its vtable is a new root: that of a virtual base."""
        if not address.root or address.indexes:
            return
        self._sources[loaded] = address
        vtable = self._sources.get(address.root) if address.constant < 0 else None
        if not vtable or not vtable.root or vtable.constant:
            return
        for pointer in [
            self.declared(vtable.root),
            *[each.type for each in self.named_at_birth(vtable.root)],
        ]:
            for member in (
                self._context.complete(pointer.target).members if pointer and pointer.target else ()
            ):
                if member.vbase_offset_slot == address.constant:
                    base = Symbol("load")
                    base.type = Type("pointer", "", 8, target=member.type)
                    loaded.definition = add(base.value, vtable.root.value, -1)
                    return

    def named_at_birth(self, symbol: Symbol) -> list[Residence]:
        found = self._names.get(symbol)
        if found is None:
            found = self._names[symbol] = self._variables.in_register(
                symbol.register, symbol.after or symbol.pc
            )
            for each in found:
                if each.type.target:
                    self.pointees[each.type.target] = None
        return found

    def declared(self, symbol: Symbol) -> Type | None:
        """The type of the variable, member or function that the value came from."""
        if symbol.type is None and symbol.kind == "call":
            symbol.type = self._result_type(symbol)
        elif (
            symbol.type is None
            and symbol.slot is not None
            and symbol.kind == "merge"
            and not self._is_optimized
        ):
            symbol.type = self._slots.declared_type(symbol.slot, symbol.pc)
        return symbol.type

    def pointee(self, symbol: Symbol) -> Type | None:
        declared = symbol.type or self.declared(symbol)
        target = declared.target if declared and declared.kind == "pointer" else None
        if target:
            self.pointees[target] = None
        return element_of(target) if target and target.kind == "array" else target

    def _result_type(self, call: Symbol) -> Type | None:
        context = self._context
        if self._is_optimized or not call.place:
            return context.function.call_sites.get(call.after) if self._is_optimized else None
        if callee := context.debug.function_at(call.place):
            return callee.result
        return context.debug.result_type_of(
            callee_name(context.image, context.symbols, call.place), context.function
        )

    def _rank(self, symbol: Symbol) -> int:
        kind = symbol.kind
        if kind in FIXED_PLACES:
            return _CERTAIN
        if kind in ("number", "offset"):
            return _NEVER
        declared = symbol.type
        if not declared and (kind == "call" or symbol.slot is not None):
            declared = self.declared(symbol)
        if not declared and self._variables.exist:
            names = self.named_at_birth(symbol)
            declared = names[0].type if names else None
        if declared:
            return _CERTAIN if declared.kind == "pointer" else _UNLIKELY
        if kind != "merge":
            return _UNLIKELY if kind == "computed" else _POSSIBLE
        if symbol not in self._ranks and self._depth < _DEEPEST_MERGE:
            self._ranks[symbol] = _NEVER
            self._depth += 1
            roots = [self.derive(each).root for each in distinct(symbol.inputs)]
            ranks = [self._rank(each) for each in roots if each]
            self._depth -= 1
            is_known = all(each is not None for each in symbol.inputs)
            self._ranks[symbol] = max(ranks) if ranks else _NEVER if is_known else _POSSIBLE
        return self._ranks.get(symbol, _POSSIBLE)

    def is_pointer(self, symbol: Symbol) -> bool:
        return self._rank(symbol) == _CERTAIN

    def may_be_pointer(self, symbol: Symbol) -> bool:
        return self._rank(symbol) >= _POSSIBLE

    def first_form(self, root: Symbol) -> Symbol | None:
        """The root as it was before unoptimised code assigned it to variables. None if it was also moved."""
        while root.kind == "variable":
            earlier = self.derive(root.inputs[0]) if root.inputs[0] else None
            if not earlier or not earlier.root or earlier.constant or earlier.indexes:
                return None
            root = earlier.root
        return root

    def is_trusted(self, symbol: Symbol) -> bool:
        """Whether the source has this pointer. One that the compiler made may lie outside its object."""
        if self._rank(symbol) < _POSSIBLE:
            return False
        if (
            not self._is_optimized
            or symbol.kind in ("argument", "load", "call")
            or self.named_at_birth(symbol)
        ):
            return True
        if symbol not in self._trust and symbol.kind == "merge" and self._depth < _DEEPEST_MERGE:
            self._trust[symbol] = True
            self._depth += 1
            self._trust[symbol] = all(
                each and self._is_trusted_input(self.derive(each)) for each in symbol.inputs
            )
            self._depth -= 1
        return self._trust.get(symbol, False)

    def _is_trusted_input(self, each: Derivation) -> bool:
        if each.root is None:
            return not each.constant and not each.indexes
        return (
            not each.constant
            and each.is_walking
            and each.root.kind not in FIXED_PLACES
            and self.is_trusted(each.root)
        )
