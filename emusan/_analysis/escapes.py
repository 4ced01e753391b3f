"""The sites that let a pointer keep its origin where its address no longer names its object.

core/check/pointer_origins.h explains the records. Here, a pointer that is stored, passed or returned is
tested against the bounds of the root that it was derived from, and a root that is loaded or returned by a
call is looked up in the records.
"""

from typing import Final, final

from emusan._loader.types import Type
from emusan._shadow_runtime import protocol
from emusan._shadow_runtime.packing import ARGUMENT_REGISTERS
from emusan._shadow_runtime.protocol import NO_REGISTER, RAX

from .access_sites import AccessSites
from .data_flow import DataFlow
from .instructions import CALL
from .interpreter import Event
from .operands import Register
from .packing import Passing
from .roots import Derivation
from .sites import Site
from .values import ZERO, Symbol, bare_symbol

_WITHOUT_ORIGIN: Final = ("number", "image")
_STEPS: Final = {"add": 1, "sub": -1, "inc": 1, "dec": -1}


def stored_register(event: Event) -> int | None:
    """The register that the instruction copies whole into memory."""
    operation = event.instruction.operation
    source = operation.operands[1] if operation.stores and operation.mnemonic == "mov" else None
    return source.number if isinstance(source, Register) and source.size == 8 else None


@final
class Escapes:
    def __init__(self, flow: DataFlow, accesses: AccessSites) -> None:
        self.sites: list[Site] = []
        self.passings: list[Passing] = []
        self._flow, self._roots, self._accesses = flow, flow.roots, accesses
        self._loads: dict[Symbol, Event] = {}
        self._returns_pointer = flow.context.function.result.kind == "pointer"

    def note(self, event: Event, leaf: Type | None) -> None:
        """`leaf` is the type of what the instruction accesses, if that is known."""
        operation = event.instruction.operation
        if event.loaded and operation.mnemonic == "mov":
            self._loads[event.loaded] = event
        if operation.flow == CALL or event.instruction.address in self._flow.tail_calls:
            self._note_arguments(event)
        elif operation.mnemonic == "ret":
            if self._returns_pointer:
                self._note_value(event, RAX, protocol.SITE_ESCAPES_AS_RESULT)
        elif operation.stores and event.address and (not leaf or leaf.kind == "pointer"):
            if (source := stored_register(event)) is not None:
                self._note_value(event, source, protocol.SITE_ESCAPES_TO_MEMORY)
            elif leaf and operation.mnemonic in _STEPS:
                self._note_step(event, leaf)

    def _note_arguments(self, call: Event) -> None:
        pc, operation = call.instruction.address, call.instruction.operation
        start, size = pc - self._flow.entry, call.instruction.end - pc
        is_tail_call, is_direct = operation.flow != CALL, isinstance(operation.operands[0], int)
        count = len(self.passings)
        for register in ARGUMENT_REGISTERS:
            value = call.state.get(register, ZERO)
            symbol = bare_symbol(value)
            # Neither a number nor a global's own address has an origin to tell.
            if value.terms and not (symbol and symbol.kind in _WITHOUT_ORIGIN):
                kind, place = self._note_argument(call, register)
                if kind != protocol.SOURCE_UNKNOWN:
                    self.passings.append((start, size, is_tail_call, is_direct, register, kind, place))
        if len(self.passings) == count:
            self.passings.append((start, size, is_tail_call, is_direct, NO_REGISTER, 0, 0))

    def _note_argument(self, call: Event, register: int) -> tuple[int, int]:
        """Returns where the callee can learn its origin, if it ever needs to know."""
        pointer = self._roots.derive(call.state[register])
        root = pointer.root
        if not root:
            return protocol.SOURCE_UNKNOWN, 0
        if pointer.constant or pointer.indexes:
            way, may_escape = protocol.SITE_ESCAPES_AS_ARGUMENT, self._roots.may_be_pointer(root)
            if escape := self._accesses.escape_site(call, register, pointer, way) if may_escape else None:
                self.sites.append(escape)
            return protocol.SOURCE_ESCAPE if escape else protocol.SOURCE_UNKNOWN, 0
        first = self._roots.first_form(root) if root.kind == "variable" else root
        kind = first.kind if first else None
        if first and kind == "argument" and first.pc == self._flow.entry:
            return protocol.SOURCE_PARAMETER, first.register
        if first and kind in ("load", "call"):
            if self._roots.may_be_pointer(root):
                self._accesses.source_of(root)
            return protocol.SOURCE_NOTED, (
                first.pc if kind == "load" else first.after
            ) - call.instruction.address
        # Unoptimised code makes an end pointer in two steps, so this one is a variable's start.
        is_start = kind == "frame" and not self._flow.context.function.is_optimized
        return protocol.SOURCE_VARIABLE if is_start else protocol.SOURCE_UNKNOWN, 0

    def _note_value(self, event: Event, register: int, way: int) -> None:
        value = event.state.get(register)
        if not value or not value.terms:
            return
        pointer = self._roots.derive(value)
        root = pointer.root
        if not root or not self._roots.may_be_pointer(root):
            return
        is_moved = bool(pointer.constant or pointer.indexes)
        escape = self._accesses.escape_site(event, register, pointer, way) if is_moved else None
        if escape:
            self.sites.append(escape)
        if way == protocol.SITE_ESCAPES_TO_MEMORY:
            self._note_store(event, register, pointer, bool(escape))
        elif not is_moved and (source := self._accesses.source_of(root)):
            source.give_to(self._add(event.instruction.address, protocol.PASS_RESULT, RAX))

    def _note_store(self, event: Event, register: int, pointer: Derivation, escapes: bool) -> None:
        assert pointer.root
        is_copy = not (pointer.constant or pointer.indexes)
        source = self._accesses.source_of(pointer.root) if is_copy else None
        target = self._roots.derive(event.address).root if event.address else None
        # What lies in this frame outlives no frame that it can point to.
        may_dangle = not (target and target.kind == "frame") and pointer.root.kind not in ("image", "thread")
        is_kept = source and pointer.root.kind != "argument" and self._roots.is_pointer(pointer.root)
        if escapes or may_dangle or is_kept:
            flags = protocol.SITE_MAY_DANGLE * may_dangle | protocol.SITE_ESCAPES_TO_MEMORY * escapes
            site = self._add(event.instruction.address, protocol.NOTE_STORE, register, flags)
            site.addressed(event.instruction)
            if source:
                source.give_to(site)

    def _note_step(self, event: Event, pointer: Type) -> None:
        """As in `w->at += count`, where the pointer never comes into a register."""
        operation = event.instruction.operation
        amount = operation.operands[1] if len(operation.operands) > 1 else 1
        sign = _STEPS[operation.mnemonic]
        register = amount.number if isinstance(amount, Register) else NO_REGISTER
        site = self._add(
            event.instruction.address, protocol.STEP_POINTER, register, protocol.SITE_ESCAPES_TO_MEMORY
        )
        site.size, site.type = 1, self._accesses.cursor_type(pointer.target)
        site.root_constant = sign * amount if isinstance(amount, int) else sign
        site.addressed(event.instruction)

    def _add(self, pc: int, action: int, register: int, flags: int = 0) -> Site:
        site = Site(pc, action, flags)
        site.root_register = register
        self.sites.append(site)
        return site

    def finish(self) -> None:
        """Adds the sites that look up each root whose origin some other site may ask for."""
        for root in self._accesses.noted_roots:
            if root.kind == "call":
                self._add(root.after, protocol.NOTE_RESULT, RAX)
            elif event := self._loads.get(root):
                self._add(root.pc, protocol.NOTE_LOAD, root.register).addressed(event.instruction)
