"""The rule for an allocator that describes itself by Valgrind's client requests."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.protocol import SCOPE_CALLERS, STORAGE_CUSTOM, SuspectFacts

from .evidence import Evidence, Excuse

if TYPE_CHECKING:
    from emusan._binaries.facts import Facts

_REQUEST = re.compile(re.escape(bytes.fromhex("48c1c73d 48c1c733 4887db")))
# The function that makes the request, a helper of its own, and a library function.
_DEPTH = 3


def _makes_requests(facts: Facts, pc: int) -> bool:
    """Whether the source has a request in the function that holds `pc`, or in one that is inlined there."""
    module = facts.module
    symbol, debug = module.symbols.function_at(pc), module.debug
    if not symbol or not debug:
        return False
    requests = _REQUEST.finditer(module.image.read(symbol.address, symbol.size))
    makers = {
        place.function for each in requests for place in debug.lines_at(symbol.address + each.start())[:1]
    }
    return any(place.function in makers - {"main"} for place in debug.lines_at(pc))


def annotated_allocator(evidence: Evidence, suspect: SuspectFacts) -> Excuse | None:
    """Such an allocator keeps its own data behind an object. The core knows the rule's other cases."""
    is_allocator = suspect.storage == STORAGE_CUSTOM and any(
        evidence.fact("makes requests", pc, _makes_requests)
        for pc in _core.stack_addresses(suspect.stack)[:_DEPTH]
    )
    return evidence.excuse(is_allocator, protocol.RULE_ANNOTATED_ALLOCATOR, SCOPE_CALLERS, _DEPTH)
