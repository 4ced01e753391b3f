"""The malloc family and every operator new and delete. Arguments are numbered from 0."""

from typing import NamedTuple

from emusan._shadow_runtime import protocol as core
from emusan._shadow_runtime.protocol import HOOK_ALLOCATE, HOOK_FREE, HOOK_REALLOCATE, NO_ARGUMENT


class Rule(NamedTuple):
    """The hook's kind, and `struct allocation_rule`."""

    kind: int
    family: int = core.FAMILY_MALLOC
    flags: int = 0
    size: int = NO_ARGUMENT
    factor: int = NO_ARGUMENT
    alignment: int = NO_ARGUMENT
    pointer: int = NO_ARGUMENT
    result: int = NO_ARGUMENT

    def as_custom(self) -> "Rule":
        size = NO_ARGUMENT if self.kind == HOOK_FREE else self.size
        return self._replace(kind=core.HOOK_CUSTOM, family=core.FAMILY_CUSTOM, size=size)


UNKNOWN_ALLOCATOR = Rule(core.HOOK_CUSTOM, core.FAMILY_CUSTOM, core.ENDS_TRACKING)

MALLOC_FAMILY = {
    "malloc": Rule(HOOK_ALLOCATE, size=0),
    "calloc": Rule(HOOK_ALLOCATE, flags=core.IS_ZEROED, size=0, factor=1),
    "memalign": Rule(HOOK_ALLOCATE, flags=core.ROUNDS_ALIGNMENT, size=1, alignment=0),
    "aligned_alloc": Rule(HOOK_ALLOCATE, size=1, alignment=0),
    "posix_memalign": Rule(HOOK_ALLOCATE, size=2, alignment=1, result=0),
    "valloc": Rule(HOOK_ALLOCATE, flags=core.IS_PAGE_ALIGNED, size=0),
    "pvalloc": Rule(HOOK_ALLOCATE, flags=core.IS_PAGE_ALIGNED | core.FILLS_PAGES, size=0),
    "realloc": Rule(HOOK_REALLOCATE, size=1, pointer=0),
    "free": Rule(HOOK_FREE, pointer=0),
    "malloc_usable_size": Rule(core.HOOK_USABLE_SIZE, flags=core.ONLY_LOOKS, pointer=0),
}


def _operators() -> dict[str, Rule]:
    aligned, nothrow = "St11align_val_t", "RKSt9nothrow_t"
    rules = {}
    for new, delete, family in (("nw", "dl", core.FAMILY_NEW), ("na", "da", core.FAMILY_NEW_ARRAY)):
        for suffix in ("", nothrow, aligned, aligned + nothrow):
            alignment = 1 if aligned in suffix else NO_ARGUMENT
            rules[f"_Z{new}m{suffix}"] = Rule(HOOK_ALLOCATE, family, size=0, alignment=alignment)
            rules[f"_Z{delete}Pv{suffix}"] = Rule(HOOK_FREE, family, alignment=alignment, pointer=0)
        rules[f"_Z{delete}Pvm"] = Rule(HOOK_FREE, family, size=1, pointer=0)
        rules[f"_Z{delete}Pvm{aligned}"] = Rule(HOOK_FREE, family, size=1, alignment=2, pointer=0)
    return rules


OPERATORS = _operators()
