"""Which stack slots can be treated as registers, because their address is not taken."""

import bisect
from typing import Final, final

from emusan._loader.types import Type

from .frame import Frame, Local
from .instructions import Instruction

_AGGREGATES: Final = ("array", "struct", "union")


@final
class Slots:
    def __init__(self, frame: Frame, code: list[Instruction], is_optimized: bool) -> None:
        self._frame, self._is_optimized = frame, is_optimized
        self._locals = [local for local in frame.locals if local.base == frame.origin and local.is_lasting]
        suspects = [each for each in code if each.operation.exposes_frame]
        taken = {offset for each in suspects if (offset := self._address_taken(each)) is not None}
        taken |= {
            each.offset
            for each in self._locals
            if each.variable.type.kind in _AGGREGATES and not each.is_indirect
        }
        self._taken = sorted(taken)
        self._known: dict[int, bool] = {}

    def _address_taken(self, instruction: Instruction) -> int | None:
        anchor = self._frame.anchor_at(instruction.address)
        for register, displacement in instruction.operation.frame_addresses:
            if anchor and anchor.register == register:
                return displacement - anchor.offset
        return None

    def is_private(self, offset: int) -> bool:
        if offset not in self._known:
            self._known[offset] = offset % 8 == 0 and self._is_private(offset)
        return self._known[offset]

    def _is_private(self, offset: int) -> bool:
        index = bisect.bisect_left(self._taken, offset + 8)
        if not index:
            return True
        # Nothing tells how far an unnamed temporary reaches, and optimised code has them anywhere.
        if self._is_optimized:
            return False
        nearest = self._taken[index - 1]
        return (
            nearest < offset
            and any(
                nearest < each.offset <= offset or each.offset <= nearest < each.offset + each.size <= offset
                for each in self._locals
            )
            and not any(
                each.offset <= offset < each.offset + each.size and each.size > 8 for each in self._locals
            )
        )

    def declared_type(self, offset: int, pc: int) -> Type | None:
        """Of the variable that is just this slot."""
        local = self._frame.local_at(offset, pc)
        return _value_type(local) if local and local.offset == offset and local.size == 8 else None


def _value_type(local: Local) -> Type | None:
    if local.is_indirect and local.type:
        return Type("pointer", "", 8, target=local.type.target if local.type.kind == "array" else local.type)
    return local.type
