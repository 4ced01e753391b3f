"""Puts a function's sites and passings in the order and the form in which the core reads them."""

import itertools
from array import array
from collections.abc import Sequence

from emusan._shadow_runtime.protocol import (
    CHECK_ACCESS,
    CHECK_ADDRESS,
    NOTE_RESULT,
    SAVE_ROOT,
    SITE_IS_FOLLOWER,
    Passing,
    SitePlan,
)

from ._inner_loops import narrowed, squeezed

# At one instruction, roots are saved and looked up first, then types declared and escapes tested.
_TURNS = {SAVE_ROOT: 0, NOTE_RESULT: 0, CHECK_ACCESS: 2}
_WIDTH = len(SitePlan._fields)
_FLAGS, _FOLLOWER = map(SitePlan._fields.index, ("flags", "follower"))


def packed_sites(sites: list[SitePlan], groups: list[list[int]], origin: int) -> bytes:
    """Each group lists those of the sites that are checked together."""
    turns = [4 * each.pc + _TURNS.get(each.action, 1) for each in sites]
    order = sorted(range(len(sites)), key=turns.__getitem__)
    rows = [narrowed(sites[index], origin) for index in order]
    too_wide = {index for index, row in zip(order, rows, strict=True) if not row} if not all(rows) else ()
    position = dict(zip(order, itertools.count()))
    for index in too_wide:
        rows[position[index]] = narrowed(SitePlan(sites[index].pc, CHECK_ADDRESS), origin)
    words = array("i", b"".join(rows))
    for group in groups:
        places = [position[index] for index in group if index not in too_wide] if len(group) > 1 else ()
        for place, following in itertools.pairwise(places):
            words[place * _WIDTH + _FOLLOWER] = following - place
            words[following * _WIDTH + _FLAGS] |= SITE_IS_FOLLOWER
    return squeezed(words.tobytes())


def packed_passings(passings: Sequence[Passing], origin: int) -> bytes:
    return squeezed(b"".join([narrowed(each, origin) for each in sorted(passings)]))
