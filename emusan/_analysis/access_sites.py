"""Makes the check site of one memory access."""

from typing import Final, final

from emusan._loader.types import Type
from emusan._shadow_runtime.protocol import (
    CHECK_ACCESS,
    CHECK_ADDRESS,
    CHECK_ESCAPE,
    DROPS_ROOT,
    NO_REGISTER,
    RIP,
    ROOT_BESIDE_INDEX,
    ROOT_IN_ADDRESS,
    ROOT_IN_REGISTER,
    ROOT_IN_SLOT,
    ROOT_IS_GLOBAL,
    ROOT_IS_LOCAL,
    ROOT_IS_THREAD_LOCAL,
    ROOT_SAVED,
    RSP,
    RULE_FOLDED_OFFSET,
    SAVE_ROOT,
    SAVE_ROOT_AFTER,
    SITE_IS_DOUBTFUL,
    SITE_IS_GUESS,
    SITE_IS_OPTIMIZED,
    SITE_IS_VARIABLE,
    SITE_IS_WALKING,
    SITE_ROOT_STARTS_VARIABLE,
    SITE_WRITES,
    SOURCE_NOTED,
    SOURCE_PARAMETER,
)

from .context import FunctionContext, Global
from .frame import Frame
from .interpreter import SLOT, Event
from .measured_strings import MeasuredStrings
from .members import Placement, place
from .operands import Memory
from .roots import Derivation, Roots
from .shaping import TypeIndexes
from .sites import Site
from .static_types import UNTYPED, StaticTypes
from .values import FIXED_PLACES, ZERO, Symbol, are_equal, bare_symbol

_LARGEST_POINTEE: Final = 1 << 30
_NO_PLACEMENT: Final = Placement()
_ONE_BYTE: Final = Memory(NO_REGISTER, NO_REGISTER, 1, 0, 1)


@final
class Source:
    """Where the core can learn a root's origin."""

    def __init__(self, kind: int, place: int) -> None:
        self.kind = kind
        self.place = place  # a parameter's register, or the address of the site that notes the root

    def give_to(self, site: Site) -> None:
        site.source_kind = self.kind
        site.source = self.place - site.pc if self.kind == SOURCE_NOTED else self.place


@final
class AccessSites:
    """Sites have link-time addresses. `saves` are those that keep a root for a later check."""

    def __init__(
        self,
        context: FunctionContext,
        frame: Frame,
        roots: Roots,
        types: StaticTypes,
        indexes: TypeIndexes,
        joins: set[int],
        flags: int,
    ) -> None:
        self.saves: dict[Symbol, Site] = {}
        self.noted_roots: dict[Symbol, None] = {}  # in order
        self._sources: dict[Symbol, Source | None] = {}
        self._context, self._frame, self._roots, self._types = context, frame, roots, types
        self._indexes, self._joins, self._flags = indexes, joins, flags
        self._is_optimized = context.function.is_optimized
        self.measured = MeasuredStrings(roots)
        self._tables_of_words: set[int] = set()  # the globals from which an indexed 32-bit word was read
        self._distances: dict[Symbol, Symbol] = {}  # each word that may be one, and whose object held it

    def site_for(self, event: Event, address: Derivation) -> tuple[Site | None, Type | None]:
        """The site, unless the access is plainly safe, and the scalar type that is accessed."""
        pc, operation = event.instruction.address, event.instruction.operation
        memory, root = operation.memory, address.root
        assert memory
        if not root or not memory.size:
            return None if memory.is_thread_local else Site(pc, CHECK_ADDRESS), None
        # Only a pointer that is loaded or stored has a type that matters later.
        if root.kind == "frame" and self._is_optimized and not address.indexes and memory.size != 8:
            return None, None
        if root.kind == "image" and address.indexes and memory.size == 4:
            self._tables_of_words.add(root.place)
        elif address.indexes and self._is_from_relative_table(address):
            return Site(pc, CHECK_ADDRESS), None
        if root.kind in FIXED_PLACES:
            return self._in_variable(self._access(event, memory), event, address, memory)
        source = self.source_of(root)
        typing = self._types.of_access(event, address, memory)
        is_doubtful = not self._roots.is_trusted(root) and not (self._is_optimized and typing.type)
        if address.indexes:
            is_doubtful |= self._is_optimized and any(
                self._may_be_difference(each, factor) for each, factor in address.indexes
            )
            is_doubtful |= not typing.array and self._is_self_relative(address)
        leaf = typing.leaf
        if event.loaded and not address.indexes and (not leaf or leaf.is_signed or not address.constant):
            self._distances[event.loaded] = root
        site = self._access(event, memory)
        site.flags |= typing.flags | SITE_IS_DOUBTFUL * is_doubtful
        if (address.indexes or address.constant < 0) and self.measured.holds(root, 0, event.block):
            site.flags |= SITE_ROOT_STARTS_VARIABLE * (not typing.shift)
        pointee = self._roots.pointee(root)
        site.type, site.rule, site.drops = self._indexes.index_of(typing.type), typing.rule, typing.drops
        site.hold_to(typing.array)
        located = self._located(site, event, address, typing.shift) or self._from_base(event, address, memory)
        if not located:
            return Site(pc, CHECK_ADDRESS), leaf
        located.object_size = min(pointee.size or 0, _LARGEST_POINTEE) if pointee else 0
        if source:
            source.give_to(located)
        return located, leaf

    def _access(self, event: Event, memory: Memory) -> Site:
        instruction = event.instruction
        flags = self._flags | SITE_WRITES * instruction.operation.stores
        return Site(instruction.address, CHECK_ACCESS, flags, memory.size).addressed(instruction)

    def _is_self_relative(self, pointer: Derivation) -> bool:
        """`(char *)self + self->distance` is how a link in shared memory gets to another object."""
        return any(
            factor == 1 and self._distances.get(each) is pointer.root for each, factor in pointer.indexes
        )

    def _is_from_relative_table(self, pointer: Derivation) -> bool:
        """Clang turns a constant array of pointers into one of their distances from the array itself."""
        assert pointer.root
        return (
            pointer.root.kind == "image"
            and pointer.root.place in self._tables_of_words
            and any(each.kind == "number" and factor == 1 for each, factor in pointer.indexes)
        )

    def source_of(self, root: Symbol) -> Source | None:
        if root not in self._sources:
            self._sources[root] = self._find_source(root)
        return self._sources[root]

    def _find_source(self, root: Symbol) -> Source | None:
        first = self._roots.first_form(root)
        if first and first.kind == "argument" and first.pc == self._context.function.ranges[0][0]:
            return Source(SOURCE_PARAMETER, first.register)
        is_loaded = first and first.kind == "load" and first.register != NO_REGISTER
        if not first or not (is_loaded or (first.kind == "call" and first.after not in self._joins)):
            return None
        self.noted_roots[first] = None
        return Source(SOURCE_NOTED, first.pc if is_loaded else first.after)

    def cursor_type(self, pointee: Type | None) -> int:
        """A pointer to numbers or bytes may be walking a member array, which it must then keep."""
        return self._indexes.index_of(pointee) if pointee and pointee.kind in ("integer", "float") else 0

    def escape_site(self, event: Event, register: int, pointer: Derivation, way: int) -> Site | None:
        """For a pointer in a register that is about to leave the function, unless it is plainly in bounds."""
        root = pointer.root
        assert root
        site = Site(event.instruction.address, CHECK_ESCAPE, self._flags | way, 1, register)
        if root.kind in FIXED_PLACES:
            return self._escape_from_variable(site, event, pointer)
        pointee = self._roots.pointee(root) or next(
            (each.type.target for each in self._roots.named_at_birth(root)), None
        )
        size = (self._context.complete(pointee).size or 0) if pointee else 0
        if (
            not (root.kind == "call" or self._roots.is_pointer(root))
            or not self._roots.is_trusted(root)
            or (not pointer.indexes and 0 < pointer.constant < size)
        ):
            return None
        if self._is_self_relative(pointer) or any(
            self._is_optimized and self._may_be_difference(each, factor) and each.kind != "offset"
            for each, factor in pointer.indexes
        ):
            return None
        site.type = self.cursor_type(pointee)
        if source := self.source_of(root):
            source.give_to(site)
        return self._located(site, event, pointer, 0)

    def _escape_from_variable(self, site: Site, event: Event, pointer: Derivation) -> Site | None:
        root = pointer.root
        assert root
        # An optimiser forms `array + N` as one constant, which may as well be the start of its neighbour.
        if (not pointer.indexes and self._is_optimized) or self._is_from_relative_table(pointer):
            return None
        variable, is_certain = self._variable_meant(pointer, site.pc, _ONE_BYTE)
        if not variable:
            return None
        offset = root.place + pointer.constant - variable.start
        is_regular = not (
            pointer.is_subtracted or any(each.is_biased or each.is_irregular for each, _ in pointer.indexes)
        )
        is_indexed = (
            pointer.indexes
            and max(pointer.strides) < variable.size
            and (is_certain or (is_regular and not offset))
        )
        if not (is_indexed or (is_certain and not pointer.indexes and not 0 <= offset < variable.size)):
            return None
        return self._rooted_at(site, variable, root, event)

    def _held_to_variable(self, site: Site, variable: Global, root: Symbol, event: Event) -> Site | None:
        site.flags |= SITE_IS_VARIABLE
        site.type = self._indexes.index_of(variable.type)
        return self._rooted_at(site, variable, root, event)

    def _rooted_at(self, site: Site, variable: Global, root: Symbol, event: Event) -> Site | None:
        site.object_size, start, anchor = variable.size, variable.start, event.anchor
        if root.kind == "image":
            return site.rooted(ROOT_IS_GLOBAL, constant=start)
        if root.kind == "thread":
            return site.rooted(ROOT_IS_THREAD_LOCAL, offset=start, constant=start)
        if not anchor:
            return None
        offset = start + self._frame.pushed_at(site.pc)
        return site.rooted(ROOT_IS_LOCAL, anchor.register, offset, anchor.offset + start)

    def _is_wider_than_global(self, address: Derivation, size: int) -> bool:
        """As when `bool verbose` is declared as an `int` in another file."""
        assert address.root
        target = address.root.place + address.constant
        symbol = (
            self._context.symbols.object_at(target) if address.root.kind == "image" and size > 1 else None
        )
        return (
            symbol is not None
            and symbol.address == target
            and symbol.size in (1, 2, 4)
            and symbol.size < size
        )

    def scalar_behind_cast(self, event: Event, address: Derivation) -> Global | None:
        """Unoptimised code reaches a number in its frame by way of a register only for `*(T *)&x`."""
        root, memory = address.root, event.instruction.operation.memory
        if self._is_optimized or not root or root.kind != "frame" or address.constant or address.indexes:
            return None
        if not memory or not event.anchor or memory.base == event.anchor.register:
            return None
        variable = self._roots.variable_at(root, root.place, event.instruction.address)
        is_scalar = variable and variable.type and variable.type.kind in ("integer", "float", "bool", "enum")
        return variable if variable and is_scalar and variable.start == root.place else None

    def _may_be_difference(self, symbol: Symbol, coefficient: int) -> bool:
        """Compilers index one array off another's pointer, by the distance between the two."""
        if symbol.kind == "offset":
            return any(
                self._may_be_difference(each, factor)
                for step in symbol.inputs
                if step
                for each, factor in step.terms
                if each.kind != "offset"
            )
        return (
            abs(coefficient) == 1
            and symbol.kind in ("merge", "unknown", "computed")
            and not self._roots.named_at_birth(symbol)
        )

    def _located(self, site: Site, event: Event, address: Derivation, shift: int) -> Site | None:
        """Adds where the root is to be found when the check runs."""
        root, anchor = address.root, event.anchor
        assert root
        if not address.indexes:
            return site.rooted(ROOT_IN_ADDRESS, constant=shift - address.constant)
        for register, value in event.state.items():
            if register < RIP:
                held = self._roots.simplified(value)
                if len(held.terms) == 1 and held.coefficient_of(root) == 1:
                    return site.rooted(ROOT_IN_REGISTER, register, 0, shift - held.constant)
                if are_equal(held.terms, address.indexes):
                    distance = shift + held.constant - address.constant
                    return site.rooted(ROOT_BESIDE_INDEX, register, 0, distance)
        if anchor is None:
            return None
        kept = event.state.get(root.slot + SLOT) if root.slot is not None else None
        if kept and root.slot is not None and bare_symbol(self._roots.simplified(kept)) is root:
            return site.rooted(ROOT_IN_SLOT, anchor.register, anchor.offset + root.slot, shift)
        save = None if shift else self.saves.get(root) or self._save(root)
        if not save:
            return None
        self.saves[root] = save
        offset = anchor.offset + self._frame.key_offset
        return site.rooted(ROOT_SAVED, anchor.register, offset, save.root_constant)

    def _save(self, root: Symbol) -> Site | None:
        anchor = self._frame.anchor_at(root.after or root.pc)
        if not anchor or (root.kind == "call" and root.after in self._joins):
            return None
        is_after = root.after != 0 and root.kind != "call"
        site = Site(root.pc, SAVE_ROOT_AFTER) if is_after else Site(root.after or root.pc, SAVE_ROOT)
        site.base, site.root_register = root.register, anchor.register
        site.root_offset, site.root_constant = anchor.offset + self._frame.key_offset, len(self.saves) + 1
        if root.register == NO_REGISTER and root.kind == "merge" and root.slot is not None:
            site.size, site.base, site.displacement = 8, anchor.register, anchor.offset + root.slot
        return None if site.base == NO_REGISTER else site

    def _from_base(self, event: Event, address: Derivation, memory: Memory) -> Site | None:
        """The root is lost, but the pointer that was derived from it is better than none."""
        for register in [memory.base, memory.index_register]:
            if register in event.state and self._roots.derive(event.state[register]).root is address.root:
                site = self._access(event, memory).rooted(ROOT_IN_REGISTER, register)
                site.flags |= SITE_IS_DOUBTFUL
                return site
        return None

    def _in_variable(
        self, site: Site, event: Event, address: Derivation, memory: Memory
    ) -> tuple[Site | None, Type | None]:
        root = address.root
        assert root
        target = root.place + address.constant
        if not address.indexes and self._is_wider_than_global(address, memory.size):
            variable = self._roots.variable_at(root, target, site.pc)
            if variable and variable.type and not variable.type.members:
                site.flags &= ~(SITE_IS_OPTIMIZED * self._context.function.is_gcc)  # which widens no load
                return self._held_to_variable(site, variable, root, event), None
        if variable := self.scalar_behind_cast(event, address):
            if memory.size <= variable.size:
                return None, variable.type
            return self._held_to_variable(site, variable, root, event), None
        # Only a pointer that is loaded or stored has a type that matters later.
        if not address.indexes and memory.size != 8 and (self._is_optimized or not address.constant):
            return None, None
        variable, is_certain = self._variable_meant(address, site.pc, memory)
        if self.measured.is_indexed_from_before(address, memory.size, event.block):
            string = self._roots.variable_at(root, target + memory.size, site.pc)
            if string and string.start == target + memory.size:
                variable, is_certain = string, True
        if (
            not variable
            and self._indexes_literal(address, memory)
            and (located := self._located(site, event, address, 0))
        ):
            return located, None
        unchecked = (
            Site(site.pc, CHECK_ADDRESS)
            if address.indexes and not (event.instruction.operation.flow or memory.is_thread_local)
            else None
        )
        if not variable or (root.kind == "frame" and not event.anchor):
            return unchecked, None
        offset, placement = target - variable.start, _NO_PLACEMENT
        if variable.type and 0 <= offset < variable.size:
            placement = place(variable.type, offset, address.strides, memory.size, self._context.complete)
        # The compiler itself writes whole words to a small struct, so only a clear miss counts.
        if not address.indexes and (not is_certain or 0 <= offset < variable.size):
            return None, placement.leaf
        # `table[i]` with a stride of the table's whole size can only be meant for its neighbour.
        is_folded = any(each >= variable.size for each in address.strides) or not (
            is_certain or self._seems_meant(variable, offset, placement, address, memory)
        )
        if is_folded and not unchecked:
            return None, None
        typing = self._types.narrowing(placement, address, memory)
        array = typing.array
        if (
            is_folded
            or not array
            or array.is_flexible
            or (not array.period and array.high - array.low == variable.size)
        ):
            typing = UNTYPED.excused(RULE_FOLDED_OFFSET, DROPS_ROOT) if is_folded else UNTYPED
        site.flags |= typing.flags | (
            0 if is_certain or is_folded else SITE_IS_GUESS | SITE_IS_WALKING * address.is_walking
        )
        site.hold_to(typing.array)
        site.rule, site.drops = typing.rule, typing.drops
        return self._held_to_variable(site, variable, root, event), None if is_folded else placement.leaf

    def _indexes_literal(self, address: Derivation, memory: Memory) -> bool:
        """As in `"0123456789abcdef"[digit]`, where the code takes the address at which a text begins."""
        assert address.root
        if address.root.kind != "image" or not address.root.place or address.constant or memory.size != 1:
            return False
        section = self._context.image.section_at(address.root.place)
        if (
            not section
            or section.name != ".rodata"
            or [each.kind for each, _ in address.indexes] != ["number"]
        ):
            return False
        before, first = self._context.image.read(address.root.place - 1, 2)
        return not before and first >= ord(" ") and address.indexes[0][1] == 1

    def _seems_meant(
        self, variable: Global, offset: int, placement: Placement, address: Derivation, memory: Memory
    ) -> bool:
        """Whether an indexed address's constant looks like the variable's own, with nothing folded in."""
        is_named = placement.fits and (placement.is_exact or address.is_walking or not self._is_optimized)
        is_named &= address.is_walking or not placement.array or placement.array.step < placement.array.room
        is_shared_start = variable.type is None and not offset
        is_irregular = not memory.is_gathered and any(each.is_irregular for each, _ in address.indexes)
        return (is_named or is_shared_start) and not (address.is_subtracted or is_irregular)

    def _counted_down_into(self, address: Derivation, pc: int, memory: Memory) -> Global | None:
        """A loop that starts at an array's end and goes down is in that array, not in the next variable."""
        assert address.root
        if not address.indexes or not address.is_walking:
            return None
        moves = [
            step is not None and not step.terms and step.constant * factor == -memory.size
            for each, factor in address.indexes
            for step in each.inputs
            if step != ZERO
        ]
        if not moves or not all(moves):
            return None
        first = address.root.place + address.constant
        earlier = self._roots.variable_at(address.root, first - 1, pc)
        is_array = (
            earlier and earlier.type and earlier.type.target and earlier.type.target.size == memory.size
        )
        return earlier if earlier and is_array and earlier.start + earlier.size == first else None

    def _variable_meant(self, address: Derivation, pc: int, memory: Memory) -> tuple[Global | None, bool]:
        """Also whether the code names it for certain, by taking its own address and adding to that."""
        root = address.root
        assert root
        is_biased = any(symbol.is_biased for symbol, _ in address.indexes)
        if earlier := self._counted_down_into(address, pc, memory):
            return earlier, True
        if root.kind == "thread":
            named = self._roots.variable_at(root, address.constant, pc)
            is_plain = not (self._is_optimized or address.is_subtracted)
            return named, named is not None and is_plain and named.start == address.constant
        is_folded = self._is_optimized and (
            root.kind == "frame" or address.is_walking or address.is_subtracted
        )
        if root.place and not is_folded and memory.base != RSP:
            named = self._roots.variable_at(root, root.place, pc)
            if named and named.start == root.place:
                goes_back = address.constant < 0 or address.is_subtracted
                before = self._roots.variable_at(root, root.place - 1, pc) if goes_back else None
                # Its address is also the end of the variable before it, and of any unnamed constant.
                if (
                    not goes_back
                    or not (before or root.kind == "image")
                    or (is_biased and not address.is_subtracted)
                ):
                    return named, not (
                        is_biased and root.kind == "frame" and memory.index_register != NO_REGISTER
                    )
        return self._roots.variable_at(root, root.place + address.constant, pc), False
