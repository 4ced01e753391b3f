"""Finds the functions to hook in each module, and describes them to the core."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING

from emusan._binaries.files import LIBC_START
from emusan._binaries.modules import Module
from emusan._binaries.shortfalls import Shortfalls
from emusan._options import AllocatorSpec
from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.packing import words
from emusan._shadow_runtime.protocol import FAMILY_CUSTOM, HOOK_CUSTOM, NO_ARGUMENT

from .allocation_functions import (
    HEAP_QUERIES,
    MALLOC_FAMILY,
    OPERATORS,
    UNKNOWN_ALLOCATOR,
    AllocationHook,
    allocation_hook,
)
from .contracts import CONTRACTS

if TYPE_CHECKING:
    from emusan._binaries.facts import Facts

_ALLOCATES = re.compile(r"(?!malloc_)[a-z_]*((?<![dn])alloc|memalign|_new)[a-z_]*")

# By name: the address, whether it is that of an IFUNC resolver, and whether the program's source defines it.
Found = dict[str, list[tuple[int, bool, bool]]]


def _find_functions(facts: Facts, may_read_dwarf: bool = True) -> Found:
    symbols = facts.module.symbols
    has_libc = facts.module.is_libc or bool(symbols.named(LIBC_START))
    # In a static program, glibc's `malloc` is also `__libc_malloc`. One that is not is the program's own.
    is_static_glibc = not facts.module.is_runtime and bool(symbols.named("__libc_setup_tls"))
    aliases = {each.address for each in symbols.named("__libc_malloc")}
    has_own_malloc = is_static_glibc and any(each.address not in aliases for each in symbols.named("malloc"))
    found: Found = {}
    for name in (*MALLOC_FAMILY, *HEAP_QUERIES, *OPERATORS, *(CONTRACTS if has_libc else ()), LIBC_START):
        for each in symbols.named(name):
            # A static libc's malloc is hidden, and so made local by the linker.
            if each.kind in ("function", "ifunc") and (each.is_global or has_libc):
                is_own = (may_read_dwarf and facts.is_own_code(each.address)) or (
                    has_own_malloc and name == "malloc"
                )
                found.setdefault(name, []).append((each.address, each.kind == "ifunc", is_own))
    return found


def _other_allocators(facts: Facts) -> list[tuple[str, int]]:
    """Such as mallocx, in an allocator that comes without debug info."""
    symbols = facts.module.symbols
    if any(facts.function_at(each.address) for each in symbols.named("malloc")):
        return []
    return [
        (each.name, each.address)
        for each in symbols.functions
        if each.is_global and _ALLOCATES.fullmatch(each.name) and not facts.function_at(each.address)
    ]


def _entries_named(module: Module, name: str) -> list[int]:
    def find(facts: Facts) -> list[int]:
        from emusan._binaries.named_functions import entries_named

        return entries_named(facts, name)

    return module.recall("named", name, find) or []


def _is_bypassed(module: Module, entries: Collection[int]) -> bool:
    """Whether any of an allocator's functions is inlined into other code, where its work would go unseen."""
    return any(
        host not in entries
        for entry in entries
        for host in module.recall("inlined", entry, partial(_inlined_into, entry)) or ()
    )


def _inlined_into(entry: int, facts: Facts) -> list[int]:
    from emusan._binaries.named_functions import inlined_into

    return inlined_into(facts, entry)


def _hooks_of(spec: AllocatorSpec) -> dict[str, AllocationHook]:
    size, factor = (*(each - 1 for each in spec.size_arguments), NO_ARGUMENT)[:2]
    allocate = allocation_hook(HOOK_CUSTOM, FAMILY_CUSTOM, size=size, factor=factor)
    free = allocation_hook(HOOK_CUSTOM, FAMILY_CUSTOM, pointer=spec.pointer_argument - 1)
    if spec.free == spec.allocate:
        return {spec.allocate: allocate._replace(rule=allocate.rule._replace(pointer=free.rule.pointer))}
    return {spec.allocate: allocate, spec.free: free} if spec.free else {spec.allocate: allocate}


class Hooks:
    def __init__(self, allocators: list[AllocatorSpec], shortfalls: Shortfalls) -> None:
        # The C library's free needs no naming.
        allocators = [spec._replace(free=None) if spec.free == "free" else spec for spec in allocators]
        self.names = [""]  # of hooked functions and system calls, by the number that the core knows them by
        self.name_at: dict[int, str] = {}
        self.unfound = {name for spec in allocators for name in (spec.allocate, spec.free) if name}
        self.tracks_custom_objects = False
        self._numbers: dict[str, int] = {}
        self._allocators, self._shortfalls = allocators, shortfalls
        self._has_own_allocator = False
        _core.answer(protocol.ASK_RESOLVED, self._resolved)

    def number_of(self, name: str) -> int:
        if name not in self._numbers:
            self._numbers[name] = len(self.names)
            self.names.append(name)
        return self._numbers[name]

    def _add(self, address: int, name: str, kind: int, *details: int) -> None:
        """Where two names have one address, as `memcpy` and `memmove` may, the first keeps the hook."""
        if address not in self.name_at:
            self.name_at[address] = name
            self.tracks_custom_objects |= kind == HOOK_CUSTOM
            _core.add_hook(address, words(kind, self.number_of(name), *details))

    def _resolved(self, number: int, address: int) -> None:
        name = self.names[number]
        self._add(address, name, protocol.HOOK_CONTRACT, *CONTRACTS[name].words())

    def forget(self, module: Module) -> None:
        self.name_at = {at: name for at, name in self.name_at.items() if not module.low <= at < module.high}

    def install(self, module: Module) -> bool:
        """Returns whether the module has a C library linked into it."""
        self._install_custom(module)
        found = module.recall("hooks", "", _find_functions)
        if found is None:
            found = module.recall("hooks", "by symbols", partial(_find_functions, may_read_dwarf=False)) or {}
        has_libc = module.is_libc or LIBC_START in found
        defined = [(name, *each) for name, versions in found.items() for each in versions]
        replaced = {name for name, _, _, is_own in defined if is_own or not (has_libc or module.is_runtime)}
        has_own_malloc = not replaced.isdisjoint(("malloc", "free"))
        # A program's own `operator new` may be paired with the library's `operator delete`. So if any is
        # replaced, none of the library's may be served from our heap.
        self._has_own_allocator |= has_own_malloc or not replaced.isdisjoint(OPERATORS)
        # In a static program without debug info, `operator new` may be its own or the library's. It is left
        # to run, and its call of malloc is hooked.
        self._has_own_allocator |= (
            has_libc and not module.is_runtime and (module.is_damaged or not module.is_analysed)
        )
        own: dict[int, tuple[str, AllocationHook]] = {}
        for name, linked, is_resolver, is_own in defined:
            address = module.bias + linked
            if name in MALLOC_FAMILY and has_own_malloc:
                own.setdefault(linked, (name, MALLOC_FAMILY[name].as_custom()))
            elif name in MALLOC_FAMILY and has_libc and not is_own:
                self._add(address, name, *MALLOC_FAMILY[name].words())
            elif name in HEAP_QUERIES and has_libc and not (is_own or has_own_malloc):
                self._add(address, name, HEAP_QUERIES[name])
            elif name in OPERATORS and (is_own or has_own_malloc):
                own.setdefault(linked, (name, OPERATORS[name].as_custom()))
            elif name in OPERATORS and not self._has_own_allocator:
                self._add(address, name, *OPERATORS[name].words())
            elif name in CONTRACTS and is_resolver:
                self._add(address, name, protocol.HOOK_RESOLVER)
            elif name in CONTRACTS and not is_own:
                self._add(address, name, protocol.HOOK_CONTRACT, *CONTRACTS[name].words())
        # Without debug info, nothing tells whether a program has inlined its allocator.
        is_program = has_libc or bool(module.image.interpreter)
        is_tracked = (module.is_analysed or not is_program) and self._track(module, own)
        if has_own_malloc and not is_tracked:
            self._shortfalls.malloc_not_tracked(module)
        elif has_own_malloc:
            for name, linked in module.recall("other allocators", "", _other_allocators) or ():
                self._add(module.bias + linked, name, *UNKNOWN_ALLOCATOR.words())
        return has_libc

    def _track(self, module: Module, functions: dict[int, tuple[str, AllocationHook]]) -> bool:
        if _is_bypassed(module, functions):
            return False
        for linked, (name, hook) in functions.items():
            self._add(module.bias + linked, name, *hook.words())
        return True

    def _install_custom(self, module: Module) -> None:
        named = [each for spec in self._allocators for each in _hooks_of(spec).items()]
        functions = {
            entry: (name, hook)
            for name, hook in (() if module.is_runtime else named)
            for entry in _entries_named(module, name)
        }
        found = {name for name, _ in named if not module.is_runtime and _entries_named(module, name)}
        self.unfound -= found
        # If `pool_put` was inlined, its read of `((struct header *)p)[-1]` would be reported as an underflow.
        if any(spec.allocate in found and spec.free and spec.free not in found for spec in self._allocators):
            return
        if not self._track(module, functions):
            self._shortfalls.allocator_inlined(module)
