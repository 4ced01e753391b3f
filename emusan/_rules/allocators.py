"""The rule for an allocator that describes itself by Valgrind's client requests."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.protocol import SCOPE_CALLERS, STORAGE_CUSTOM, SuspectFacts

from .evidence import Evidence, Excuse

if TYPE_CHECKING:
    from emusan._binaries.facts import Facts

# The code of a request that allocates, frees or resizes, as a constant, and then the request's last bytes.
_REQUEST = re.compile(
    rb"[\x01\x02\x05\x06\x0b]\x13\0\0.{0,256}?\x48\xc1\xc7\x3d\x48\xc1\xc7\x33\x48\x87(?=\xdb)", re.DOTALL
)


def _declares_objects(facts: Facts, pc: int) -> bool:
    """Whether the source has such a request in the function that holds `pc`, or in one inlined there."""
    module = facts.module
    symbol, debug = module.symbols.function_at(pc), module.debug
    if not symbol or not debug:
        return False
    requests = _REQUEST.finditer(module.image.read(symbol.address, symbol.size))
    makers = {
        place.function for each in requests for place in debug.lines_at(symbol.address + each.end())[:1]
    }
    return any(place.function in makers - {"main"} for place in debug.lines_at(pc))


def annotated_allocator(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """Such an allocator keeps its own data behind an object. The core knows the rule's other cases."""
    # The function that makes the request, a helper of its own, and any library function.
    depth = 3 if suspect.name else 2
    is_allocator = suspect.storage == STORAGE_CUSTOM and any(
        evidence.fact("declares objects", pc, _declares_objects)
        for pc in _core.stack_addresses(suspect.stack)[:depth]
    )
    return evidence.excuse(is_allocator, protocol.RULE_ANNOTATED_ALLOCATOR, SCOPE_CALLERS, depth)
