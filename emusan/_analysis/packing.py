"""Puts a function's sites and passings in the order and the form in which the core reads them."""

from emusan._shadow_runtime.protocol import (
    CHECK_ACCESS,
    CHECK_ADDRESS,
    NOTE_RESULT,
    SAVE_ROOT,
    SITE_IS_FOLLOWER,
)

from ._inner_loops import narrowed, squeezed
from .sites import Site

# The fields of `struct passing`, whose address counts from the start of the function.
Passing = tuple[int, ...]


def _turn(site: Site) -> int:
    """At one instruction, roots are saved and looked up first, then types declared and escapes tested."""
    return 0 if site.action in (SAVE_ROOT, NOTE_RESULT) else 2 if site.action == CHECK_ACCESS else 1


def packed_sites(sites: list[Site], groups: list[list[int]], origin: int) -> bytes:
    """Each group lists those of the sites that are checked together."""
    keys = [(4 * (each.pc - origin) + _turn(each)) * len(sites) + index for index, each in enumerate(sites)]
    keys.sort()
    order, places = [key % len(sites) for key in keys], [0] * len(sites)
    for place, index in enumerate(order):
        places[index] = place
    for group in groups:
        fitting = [index for index in group if narrowed(sites[index].words(origin))] if len(group) > 1 else []
        for at in range(1, len(fitting)):
            sites[fitting[at - 1]].follower = places[fitting[at]] - places[fitting[at - 1]]
            sites[fitting[at]].flags |= SITE_IS_FOLLOWER
    return squeezed(b"".join([_row(sites[index], origin) for index in order]))


def _row(site: Site, origin: int) -> bytes:
    return narrowed(site.words(origin)) or narrowed(Site(site.pc, CHECK_ADDRESS).words(origin))


def packed_passings(passings: list[Passing]) -> bytes:
    return squeezed(b"".join([narrowed(each) for each in sorted(passings)]))
