"""Tells memcpy from memmove, which glibc gives one address, by the name that the caller used."""

from collections.abc import Callable

from emusan._binaries.modules import Modules
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.packing import words
from emusan._shadow_runtime.protocol import ASK_COPIER, OVERLAP_DEPENDS_ON_NAME

from .contracts import CONTRACTS, is_plain_copy


def _names(modules: Modules, return_address: int, slot: int) -> list[str]:
    """The call's own name for the function, and that of the last jump through a GOT, as in a tail call."""
    names = []
    if module := modules.at(return_address - 1):
        call = return_address - module.bias
        names.append(module.recall("called", call, lambda facts: facts.name_called_before(call)))
    if module := modules.at(slot):
        linked = slot - module.bias
        names.append(module.recall("slots", linked, lambda facts: facts.name_of_slot(linked)))
    return [name for name in names if name and name in CONTRACTS]


def answer_copiers(modules: Modules, number_of: Callable[[str], int]) -> None:
    def copier(return_address: int, slot: int) -> bytes | None:
        name = next(iter(_names(modules, return_address, slot)), None)
        is_copy = name and is_plain_copy(name) and CONTRACTS[name].overlap == OVERLAP_DEPENDS_ON_NAME
        return words(number_of(name)) if name and is_copy else None

    _core.answer(ASK_COPIER, copier)
