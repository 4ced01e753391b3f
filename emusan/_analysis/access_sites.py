"""Makes the check site of one memory access."""

from collections.abc import Callable
from typing import NamedTuple

from emusan._loader.types import Type
from emusan._shadow_runtime.protocol import (
    CHECK_ACCESS,
    CHECK_ADDRESS,
    CHECK_ESCAPE,
    DROPS_ROOT,
    NO_REGISTER,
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
    SITE_IS_IN_THREAD,
    SITE_IS_OPTIMIZED,
    SITE_IS_VARIABLE,
    SITE_IS_WALKING,
    SITE_ROOT_STARTS_VARIABLE,
    SITE_WRITES,
    SOURCE_NOTED,
    SOURCE_PARAMETER,
    SOURCE_UNKNOWN,
    SitePlan,
)

from .context import FunctionContext, Global
from .frame import Frame
from .instructions import RIP, Memory
from .interpreter import SLOT, Event
from .measured_strings import MeasuredStrings
from .members import Array, Placement, place
from .records import quick
from .roots import Derivation, Roots
from .static_types import StaticTypes, Typing
from .values import FIXED_PLACES, Symbol

_LARGEST_POINTEE = 1 << 30


def _held_to(site: SitePlan, array: Array | None) -> SitePlan:
    return (
        site._replace(
            low=array.low,
            high=array.high,
            period=array.period,
            outer_low=array.outer[0],
            outer_high=array.outer[1],
        )
        if array
        else site
    )


def addressed(site: SitePlan, event: Event) -> SitePlan:
    """With the address that the instruction accesses."""
    memory = event.instruction.operation.memory
    assert memory
    return site._replace(
        flags=site.flags | SITE_IS_IN_THREAD * memory.is_thread_local,
        base=memory.base,
        index_register=memory.index_register,
        scale=memory.scale,
        displacement=memory.displacement + event.instruction.end * (memory.base == RIP),
    )


@quick
class Source(NamedTuple):
    """Where the core can learn a root's origin."""

    kind: int
    place: int  # a parameter's register, or the address of the site that notes the root

    def place_from(self, pc: int) -> int:
        return self.place - pc if self.kind == SOURCE_NOTED else self.place

    def given_to(self, site: SitePlan) -> SitePlan:
        return site._replace(source_kind=self.kind, source=self.place_from(site.pc))


_NO_SOURCE = Source(SOURCE_UNKNOWN, 0)


class AccessSites:
    """Sites have link-time addresses. `saves` are those that keep a root for a later check."""

    def __init__(
        self,
        context: FunctionContext,
        frame: Frame,
        roots: Roots,
        types: StaticTypes,
        type_index: Callable[[Type | None], int],
        joins: set[int],
        flags: int,
    ) -> None:
        self.saves: dict[Symbol, SitePlan] = {}
        self.noted_roots: dict[Symbol, None] = {}  # in order
        self._sources: dict[Symbol, Source | None] = {}
        self._context, self._frame, self._roots, self._types = context, frame, roots, types
        self._type_index, self._joins, self._flags = type_index, joins, flags
        self._is_optimized = context.function.is_optimized
        self.measured = MeasuredStrings(roots)
        self._tables_of_words: set[int] = set()  # the globals from which an indexed 32-bit word was read
        self._distances: dict[Symbol, Symbol] = {}  # each word that may be one, and whose object held it

    def site_for(self, event: Event, address: Derivation) -> tuple[SitePlan | None, Type | None]:
        """The site, unless the access is plainly safe, and the scalar type that is accessed."""
        pc, operation = event.instruction.address, event.instruction.operation
        memory, root = operation.memory, address.root
        assert memory
        if not root or not memory.size:
            return None if memory.is_thread_local else SitePlan(pc, CHECK_ADDRESS), None
        # Only a pointer that is loaded or stored has a type that matters later.
        if root.kind == "frame" and self._is_optimized and not address.indexes and memory.size != 8:
            return None, None
        flags = self._flags | SITE_WRITES * operation.stores
        site = SitePlan(
            pc,
            CHECK_ACCESS,
            flags,
            memory.size,
            memory.base,
            memory.index_register,
            memory.scale,
            memory.displacement,
        )
        if memory.is_thread_local or memory.base == RIP:
            site = addressed(site, event)
        if root.kind == "image" and address.indexes and memory.size == 4:
            self._tables_of_words.add(root.place)
        elif address.indexes and self._is_from_relative_table(address):
            return SitePlan(pc, CHECK_ADDRESS), None
        if root.kind in FIXED_PLACES:
            return self._in_variable(site, event, address, memory)
        source = self.source_of(root) or _NO_SOURCE
        typing = self._types.of_access(event, address, memory)
        is_doubtful = not self._roots.is_trusted(root) and not (self._is_optimized and typing.type)
        if address.indexes:
            is_doubtful |= self._is_optimized and any(
                self._may_be_difference(*term) for term in address.indexes
            )
            is_doubtful |= not typing.array and self._is_self_relative(address)
        leaf = typing.leaf
        if event.loaded and not address.indexes and (not leaf or leaf.is_signed or not address.constant):
            self._distances[event.loaded] = root
        flags = site.flags | typing.flags | SITE_IS_DOUBTFUL * is_doubtful
        if (address.indexes or address.constant < 0) and self.measured.holds(root, 0, event.block):
            flags |= SITE_ROOT_STARTS_VARIABLE * (not typing.shift)
        pointee = self._roots.pointee(root)
        site = site._replace(
            object_size=min((pointee and pointee.size) or 0, _LARGEST_POINTEE),
            source_kind=source.kind,
            source=source.place_from(pc),
        )
        typed = site._replace(
            flags=flags, type=self._type_index(typing.type), rule=typing.rule, drops=typing.drops
        )
        if typing.array:
            typed = _held_to(typed, typing.array)
        located = self._located(typed, event, address, typing.shift)
        return located or self._from_base(site, event, address), typing.leaf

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
        return self._type_index(pointee) if pointee and pointee.kind in ("integer", "float") else 0

    def escape_site(self, event: Event, register: int, pointer: Derivation, way: int) -> SitePlan | None:
        """For a pointer in a register that is about to leave the function, unless it is plainly in bounds."""
        root = pointer.root
        assert root
        site = SitePlan(event.instruction.address, CHECK_ESCAPE, self._flags | way, 1, register)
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
        site = site._replace(type=self.cursor_type(pointee))
        source = self.source_of(root)
        return self._located(source.given_to(site) if source else site, event, pointer, 0)

    def _escape_from_variable(self, site: SitePlan, event: Event, pointer: Derivation) -> SitePlan | None:
        root = pointer.root
        assert root
        memory = Memory(NO_REGISTER, NO_REGISTER, 1, 0, 1, True)
        # An optimiser forms `array + N` as one constant, which may as well be the start of its neighbour.
        if (not pointer.indexes and self._is_optimized) or self._is_from_relative_table(pointer):
            return None
        variable, is_certain = self._variable_meant(pointer, site.pc, memory)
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
        return self._rooted_at(site._replace(object_size=variable.size), variable, root, event)

    def _held_to_variable(
        self, site: SitePlan, variable: Global, root: Symbol, event: Event
    ) -> SitePlan | None:
        site = site._replace(
            flags=site.flags | SITE_IS_VARIABLE,
            object_size=variable.size,
            type=self._type_index(variable.type),
        )
        return self._rooted_at(site, variable, root, event)

    def _rooted_at(self, site: SitePlan, variable: Global, root: Symbol, event: Event) -> SitePlan | None:
        if root.kind != "frame":
            site = site._replace(root=ROOT_IS_GLOBAL, root_constant=variable.start)
            return (
                site
                if root.kind == "image"
                else site._replace(root=ROOT_IS_THREAD_LOCAL, root_offset=variable.start)
            )
        return event.anchor and site._replace(
            root=ROOT_IS_LOCAL,
            root_register=event.anchor.register,
            root_offset=variable.start + self._frame.pushed_at(site.pc),
            root_constant=event.anchor.offset + variable.start,
        )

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
                self._may_be_difference(*term)
                for step in symbol.inputs
                if step
                for term in step[1]
                if term[0].kind != "offset"
            )
        return (
            abs(coefficient) == 1
            and symbol.kind in ("merge", "unknown", "computed")
            and not self._roots.named_at_birth(symbol)
        )

    def _located(self, site: SitePlan, event: Event, address: Derivation, shift: int) -> SitePlan | None:
        """Adds where the root is to be found when the check runs."""
        root, anchor = address.root, event.anchor
        assert root
        if not address.indexes:
            return site._replace(root=ROOT_IN_ADDRESS, root_constant=shift - address.constant)
        for register, value in event.state.items():
            if register < RIP:
                constant, terms = self._roots.simplified(value)
                if terms == root.value[1]:
                    return site._replace(
                        root=ROOT_IN_REGISTER, root_register=register, root_constant=shift - constant
                    )
                if terms == address.indexes:
                    distance = shift + constant - address.constant
                    return site._replace(
                        root=ROOT_BESIDE_INDEX, root_register=register, root_constant=distance
                    )
        if anchor is None:
            return None
        site = site._replace(
            root_register=anchor.register, root_offset=anchor.offset + self._frame.key_offset
        )
        kept = event.state.get(root.slot + SLOT) if root.slot is not None else None
        if kept and root.slot is not None and self._roots.simplified(kept) == root.value:
            return site._replace(
                root=ROOT_IN_SLOT, root_offset=anchor.offset + root.slot, root_constant=shift
            )
        if not shift and root not in self.saves and (save := self._save(root)):
            self.saves[root] = save
        is_saved = not shift and root in self.saves
        return (
            site._replace(root=ROOT_SAVED, root_constant=self.saves[root].root_constant) if is_saved else None
        )

    def _save(self, root: Symbol) -> SitePlan | None:
        anchor = self._frame.anchor_at(root.after or root.pc)
        if not anchor or (root.kind == "call" and root.after in self._joins):
            return None
        is_after = root.after and root.kind != "call"
        site = SitePlan(
            root.pc if is_after else root.after or root.pc,
            SAVE_ROOT_AFTER if is_after else SAVE_ROOT,
            base=root.register,
            root_register=anchor.register,
            root_offset=anchor.offset + self._frame.key_offset,
            root_constant=len(self.saves) + 1,
        )
        if root.register == NO_REGISTER and root.kind == "merge" and root.slot is not None:
            return site._replace(size=8, base=anchor.register, displacement=anchor.offset + root.slot)
        return None if root.register == NO_REGISTER else site

    def _from_base(self, site: SitePlan, event: Event, address: Derivation) -> SitePlan:
        """The root is lost, but the pointer that was derived from it is better than none."""
        for register in site.base, site.index_register:
            if register in event.state and self._roots.derive(event.state[register]).root is address.root:
                return site._replace(
                    flags=site.flags | SITE_IS_DOUBTFUL, root=ROOT_IN_REGISTER, root_register=register
                )
        return SitePlan(site.pc, CHECK_ADDRESS)

    def _in_variable(
        self, site: SitePlan, event: Event, address: Derivation, memory: Memory
    ) -> tuple[SitePlan | None, Type | None]:
        root = address.root
        assert root
        target = root.place + address.constant
        if not address.indexes and self._is_wider_than_global(address, memory.size):
            variable = self._roots.variable_at(root, target, site.pc)
            # gcc widens no load of a variable.
            flags = site.flags & ~(SITE_IS_OPTIMIZED * self._context.function.is_gcc)
            if variable and variable.type and not variable.type.members:
                return self._held_to_variable(site._replace(flags=flags), variable, root, event), None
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
            SitePlan(site.pc, CHECK_ADDRESS)
            if address.indexes and not (event.instruction.operation.flow or memory.is_thread_local)
            else None
        )
        if not variable or (root.kind == "frame" and not event.anchor):
            return unchecked, None
        offset, placement = target - variable.start, Placement()
        if variable.type and 0 <= offset < variable.size:
            placement = place(variable.type, offset, address.strides, memory.size, self._context.complete)
        # The compiler itself writes whole words to a small struct, so only a clear miss counts.
        if not address.indexes and (not is_certain or 0 <= offset < variable.size):
            return None, placement.leaf
        # `table[i]` with a stride of the table's whole size can only be meant for its neighbour.
        is_folded = max(address.strides, default=0) >= variable.size or not (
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
            typing = Typing(rule=RULE_FOLDED_OFFSET, drops=DROPS_ROOT) if is_folded else Typing()
        flags = typing.flags | (
            0 if is_certain or is_folded else SITE_IS_GUESS | SITE_IS_WALKING * address.is_walking
        )
        site = _held_to(site, typing.array)._replace(
            flags=site.flags | flags,
            rule=typing.rule,
            drops=typing.drops,
        )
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
        steps = [
            step and (step[0] * factor, step[1]) for each, factor in address.indexes for step in each.inputs
        ]
        moves = [step for step in steps if step != (0, ())]
        if not (address.is_walking and moves and all(step == (-memory.size, ()) for step in moves)):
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
