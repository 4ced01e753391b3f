"""The sites that let a pointer keep its origin where its address no longer names its object.

core/check/pointer_origins.h explains the records. Here, a pointer that is stored, passed or returned is
tested against the bounds of the root that it was derived from, and a root that is loaded or returned by a
call is looked up in the records.
"""

from emusan._loader.types import Type
from emusan._shadow_runtime import protocol
from emusan._shadow_runtime.protocol import NO_REGISTER, RAX, Passing, SitePlan

from .access_sites import AccessSites, addressed
from .data_flow import DataFlow
from .instructions import ARGUMENTS, CALL, Register
from .interpreter import Event
from .records import quick
from .roots import Derivation
from .values import ZERO, Symbol

quick(Passing)
_WITHOUT_ORIGIN = ("number", "image")
_STEPS = {"add": 1, "sub": -1, "inc": 1, "dec": -1}


def stored_register(event: Event) -> int | None:
    """The register that the instruction copies whole into memory."""
    operation = event.instruction.operation
    source = operation.operands[1] if operation.stores and operation.mnemonic == "mov" else None
    return source.number if isinstance(source, Register) and source.size == 8 else None


class Escapes:
    def __init__(self, flow: DataFlow, accesses: AccessSites) -> None:
        self.sites: list[SitePlan] = []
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
        pc, end, operation = call.instruction
        head = (pc, end - pc, operation.flow != CALL, type(operation.operands[0]) is int)
        count, state = len(self.passings), call.state
        for register in ARGUMENTS:
            constant, terms = state.get(register, ZERO)
            # Neither a number nor a global's own address has an origin to tell.
            if terms and (
                constant or len(terms) > 1 or terms[0][1] != 1 or terms[0][0].kind not in _WITHOUT_ORIGIN
            ):
                kind, place = self._note_argument(call, register)
                if kind != protocol.SOURCE_UNKNOWN:
                    self.passings.append(Passing(*head, register, kind, place))
        if len(self.passings) == count:
            self.passings.append(Passing(*head))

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
        if not value or not value[1]:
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
            pc = event.instruction.address
            self.sites.append(source.given_to(SitePlan(pc, protocol.PASS_RESULT, root_register=RAX)))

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
            site = addressed(
                SitePlan(event.instruction.address, protocol.NOTE_STORE, flags, root_register=register), event
            )
            self.sites.append(source.given_to(site) if source else site)

    def _note_step(self, event: Event, pointer: Type) -> None:
        """As in `w->at += count`, where the pointer never comes into a register."""
        operation = event.instruction.operation
        amount = operation.operands[1] if len(operation.operands) > 1 else 1
        sign = _STEPS[operation.mnemonic]
        site = SitePlan(
            event.instruction.address,
            protocol.STEP_POINTER,
            protocol.SITE_ESCAPES_TO_MEMORY,
            1,
            type=self._accesses.cursor_type(pointer.target),
            root_register=amount.number if isinstance(amount, Register) else NO_REGISTER,
            root_constant=sign * amount if isinstance(amount, int) else sign,
        )
        self.sites.append(addressed(site, event))

    def finish(self) -> None:
        """Adds the sites that look up each root whose origin some other site may ask for."""
        for root in self._accesses.noted_roots:
            if root.kind == "call":
                self.sites.append(SitePlan(root.after, protocol.NOTE_RESULT, root_register=RAX))
            elif event := self._loads.get(root):
                self.sites.append(
                    addressed(SitePlan(root.pc, protocol.NOTE_LOAD, root_register=root.register), event)
                )
