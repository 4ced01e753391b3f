"""The malloc family and every operator new and delete. Arguments are numbered from 0."""

from typing import NamedTuple

from emusan._shadow_runtime import protocol as core
from emusan._shadow_runtime.protocol import (
    HOOK_ALLOCATE,
    HOOK_FREE,
    HOOK_REALLOCATE,
    NO_ARGUMENT,
    AllocationRule,
)


class AllocationHook(NamedTuple):
    kind: int
    rule: AllocationRule

    def words(self) -> list[int]:
        return [self.kind, *self.rule]

    def as_custom(self) -> "AllocationHook":
        size = NO_ARGUMENT if self.kind == HOOK_FREE else self.rule.size
        return AllocationHook(core.HOOK_CUSTOM, self.rule._replace(family=core.FAMILY_CUSTOM, size=size))


def allocation_hook(kind: int, family: int = core.FAMILY_MALLOC, **rule: int) -> AllocationHook:
    return AllocationHook(kind, AllocationRule(family, **rule))


UNKNOWN_ALLOCATOR = allocation_hook(core.HOOK_CUSTOM, core.FAMILY_CUSTOM, flags=core.ALLOCATION_ENDS_TRACKING)

MALLOC_FAMILY = {
    "malloc": allocation_hook(HOOK_ALLOCATE, size=0),
    "calloc": allocation_hook(HOOK_ALLOCATE, flags=core.ALLOCATION_IS_ZEROED, size=0, factor=1),
    "memalign": allocation_hook(HOOK_ALLOCATE, flags=core.ALLOCATION_ROUNDS_ALIGNMENT, size=1, alignment=0),
    "aligned_alloc": allocation_hook(HOOK_ALLOCATE, size=1, alignment=0),
    "posix_memalign": allocation_hook(HOOK_ALLOCATE, size=2, alignment=1, result=0),
    "valloc": allocation_hook(HOOK_ALLOCATE, flags=core.ALLOCATION_IS_PAGE_ALIGNED, size=0),
    "pvalloc": allocation_hook(
        HOOK_ALLOCATE, flags=core.ALLOCATION_IS_PAGE_ALIGNED | core.ALLOCATION_FILLS_PAGES, size=0
    ),
    "realloc": allocation_hook(HOOK_REALLOCATE, size=1, pointer=0),
    "free": allocation_hook(HOOK_FREE, pointer=0),
    "malloc_usable_size": allocation_hook(core.HOOK_USABLE_SIZE, flags=core.ALLOCATION_ONLY_LOOKS, pointer=0),
}

HEAP_QUERIES = {
    "mallinfo": core.HOOK_MALLINFO,
    "mallinfo2": core.HOOK_MALLINFO2,
    "mallopt": core.HOOK_MALLOPT,
}


def _operators() -> dict[str, AllocationHook]:
    aligned, nothrow = "St11align_val_t", "RKSt9nothrow_t"
    rules = {}
    for new, delete, family in (("nw", "dl", core.FAMILY_NEW), ("na", "da", core.FAMILY_NEW_ARRAY)):
        for suffix in ("", nothrow, aligned, aligned + nothrow):
            alignment = 1 if aligned in suffix else NO_ARGUMENT
            rules[f"_Z{new}m{suffix}"] = allocation_hook(HOOK_ALLOCATE, family, size=0, alignment=alignment)
            rules[f"_Z{delete}Pv{suffix}"] = allocation_hook(
                HOOK_FREE, family, alignment=alignment, pointer=0
            )
        rules[f"_Z{delete}Pvm"] = allocation_hook(HOOK_FREE, family, size=1, pointer=0)
        rules[f"_Z{delete}Pvm{aligned}"] = allocation_hook(HOOK_FREE, family, size=1, alignment=2, pointer=0)
    return rules


OPERATORS = _operators()
