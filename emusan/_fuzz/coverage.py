"""Tells the core which code has edges, and gives each place a number that survives relocation."""

from __future__ import annotations

import os
import zlib
from typing import TYPE_CHECKING

from emusan._shadow_runtime import _core

if TYPE_CHECKING:
    from emusan._binaries.modules import Modules

_OFFSET_BITS = 32
_OUR_CALL = 1


class Coverage:
    def __init__(self, modules: Modules, our_call: int) -> None:
        self.places_seen: set[int] = set()
        self._modules = modules
        self._our_call = our_call
        self._lasting: frozenset[tuple[str, int]] = frozenset()
        self._saw_passing_module = False
        _core.start_coverage(self._locate)

    def _locate(self, address: int) -> int:
        module = self._modules.at(address)
        if module is None:
            # Counting our call gives an edge even to a function with no branch.
            return _OUR_CALL if address == self._our_call else 0
        self._saw_passing_module |= (module.path, module.bias) not in self._lasting
        name = zlib.crc32(os.fsencode(os.path.basename(module.path)))
        place = (name << _OFFSET_BITS) + address - module.bias
        self.places_seen.add(place)
        return 0 if module.is_runtime else place

    def snapshot(self) -> None:
        self._lasting = frozenset((module.path, module.bias) for module in self._modules)

    def restore(self) -> None:
        # The next run may load another library where this one had its own.
        if self._saw_passing_module:
            self._saw_passing_module = False
            _core.forget_branch_targets()
