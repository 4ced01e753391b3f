"""Makes the check site of one memory access."""

from collections.abc import Callable

from emusan._loader.types import Type
from emusan._shadow_runtime.protocol import (
    CHECK_ACCESS,
    CHECK_ADDRESS,
    DROPS_ROOT,
    NO_REGISTER,
    ROOT_BESIDE_INDEX,
    ROOT_IN_ADDRESS,
    ROOT_IN_REGISTER,
    ROOT_IN_SLOT,
    ROOT_IS_GLOBAL,
    ROOT_IS_LOCAL,
    ROOT_SAVED,
    RSP,
    RULE_FOLDED_OFFSET,
    SAVE_ROOT,
    SAVE_ROOT_AFTER,
    SITE_IS_DOUBTFUL,
    SITE_IS_GUESS,
    SITE_IS_VARIABLE,
    SITE_IS_WALKING,
    SITE_WRITES,
    SitePlan,
)

from .context import FunctionContext, Global
from .frame import Frame
from .instructions import RIP, Memory
from .interpreter import SLOT, Event
from .members import Array, Placement, place
from .roots import Derivation, Roots
from .static_types import StaticTypes, Typing
from .values import Symbol

_LARGEST_POINTEE = 1 << 30


def _held_to(site: SitePlan, array: Array | None) -> SitePlan:
    return site._replace(low=array.low, high=array.high, period=array.period) if array else site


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
        self._context, self._frame, self._roots, self._types = context, frame, roots, types
        self._type_index, self._joins, self._flags = type_index, joins, flags
        self._is_optimized = context.function.is_optimized

    def site_for(self, event: Event, address: Derivation) -> tuple[SitePlan | None, Type | None]:
        """The site, unless the access is plainly safe, and the scalar type that is accessed."""
        pc, _, operation = event.instruction
        memory, root = operation.memory, address.root
        assert memory
        if not root or not memory.size:
            return SitePlan(pc, CHECK_ADDRESS), None
        site = SitePlan(
            pc, CHECK_ACCESS, self._flags | SITE_WRITES * operation.stores, memory.size, *memory[:4]
        )
        if root.kind in ("frame", "image"):
            return self._in_variable(site, event, address, memory)
        typing = self._types.of_access(event, address, memory)
        is_doubtful = not self._roots.is_trusted(root) and not (self._is_optimized and typing.type)
        is_doubtful |= self._is_optimized and any(self._may_be_difference(*term) for term in address.indexes)
        flags = site.flags | typing.flags | SITE_IS_DOUBTFUL * is_doubtful
        pointee = self._roots.pointee(root)
        site = site._replace(object_size=min((pointee and pointee.size) or 0, _LARGEST_POINTEE))
        typed = _held_to(
            site._replace(
                flags=flags, type=self._type_index(typing.type), rule=typing.rule, drops=typing.drops
            ),
            typing.array,
        )
        located = self._located(typed, event, address, typing.shift)
        return located or self._from_base(site, event, address), typing.leaf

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
        root, anchor = address.root, event.anchor
        assert root
        target = root.place + address.constant
        # Only a pointer that is loaded or stored has a type that matters later.
        if not address.indexes and memory.size != 8 and (self._is_optimized or not address.constant):
            return None, None
        variable, is_certain = self._variable_meant(address, site.pc, memory)
        unchecked = (
            SitePlan(site.pc, CHECK_ADDRESS)
            if address.indexes and not event.instruction.operation.flow
            else None
        )
        if not variable or (root.kind == "frame" and not anchor):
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
            flags=site.flags | flags | SITE_IS_VARIABLE,
            type=self._type_index(variable.type),
            object_size=variable.size,
            rule=typing.rule,
            drops=typing.drops,
        )
        if root.kind == "frame" and anchor:
            site = site._replace(
                root=ROOT_IS_LOCAL,
                root_register=anchor.register,
                root_offset=variable.start + self._frame.pushed_at(site.pc),
                root_constant=anchor.offset + variable.start,
            )
        else:
            site = site._replace(root=ROOT_IS_GLOBAL, root_constant=variable.start)
        return site, None if is_folded else placement.leaf

    def _seems_meant(
        self, variable: Global, offset: int, placement: Placement, address: Derivation, memory: Memory
    ) -> bool:
        """Whether an indexed address's constant looks like the variable's own, with nothing folded in."""
        is_named = placement.fits and (placement.is_exact or address.is_walking or not self._is_optimized)
        is_named &= address.is_walking or not placement.array or placement.array.step < placement.array.room
        is_shared_start = variable.type is None and not offset
        is_irregular = not memory.is_gathered and any(each.is_irregular for each, _ in address.indexes)
        return (is_named or is_shared_start) and not (address.is_subtracted or is_irregular)

    def _variable_meant(self, address: Derivation, pc: int, memory: Memory) -> tuple[Global | None, bool]:
        """Also whether the code names it for certain, by taking its own address and adding to that."""
        root = address.root
        assert root
        is_biased = any(symbol.is_biased for symbol, _ in address.indexes)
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
