"""A check site while it is being planned."""

from __future__ import annotations

from typing import final

from emusan._shadow_runtime.protocol import NO_REGISTER, RIP, SITE_IS_IN_THREAD

from .instructions import Instruction
from .members import Array


@final
class Site:
    """It has the fields of `struct site_plan`, which the core explains."""

    def __init__(self, pc: int, action: int, flags: int = 0, size: int = 0, base: int = NO_REGISTER) -> None:
        self.pc = pc
        self.action = action
        self.flags = flags
        self.size = size
        self.base = base
        self.index_register = NO_REGISTER
        self.scale = 1
        self.displacement = 0
        self.root = 0
        self.root_register = NO_REGISTER
        self.root_offset = 0
        self.root_constant = 0
        self.type = 0
        self.low = 0
        self.high = 0
        self.period = 0
        self.object_size = 0
        self.follower = 0
        self.rule = 0
        self.drops = 0
        self.outer_low = 0
        self.outer_high = 0
        self.source_kind = 0
        self.source = 0

    def words(self, origin: int) -> list[int]:
        return [
            self.pc - origin,
            self.action,
            self.flags,
            self.size,
            self.base,
            self.index_register,
            self.scale,
            self.displacement,
            self.root,
            self.root_register,
            self.root_offset,
            self.root_constant,
            self.type,
            self.low,
            self.high,
            self.period,
            self.object_size,
            self.follower,
            self.rule,
            self.drops,
            self.outer_low,
            self.outer_high,
            self.source_kind,
            self.source,
        ]

    def addressed(self, instruction: Instruction) -> Site:
        """Gives it the address that the instruction accesses."""
        memory = instruction.operation.memory
        assert memory
        self.flags |= SITE_IS_IN_THREAD * memory.is_thread_local
        self.base, self.index_register, self.scale = memory.base, memory.index_register, memory.scale
        self.displacement = memory.displacement + instruction.end * (memory.base == RIP)
        return self

    def typed(self, index: int) -> Site:
        self.type = index
        return self

    def rooted(self, root: int, register: int = NO_REGISTER, offset: int = 0, constant: int = 0) -> Site:
        self.root, self.root_register, self.root_offset, self.root_constant = root, register, offset, constant
        return self

    def hold_to(self, array: Array | None) -> None:
        if array is not None:
            self.low, self.high, self.period = array.low, array.high, array.period
            self.outer_low, self.outer_high = array.outer
