"""Keeps the memory of a first run down, without Python's garbage collector."""

import gc

from emusan._loader.mapped_file import release_all_pages

_OBJECTS_BETWEEN_TIDYINGS = 5000
_OBJECTS_IN_ONE_ANALYSIS = 1_000_000


def hold_collections() -> None:
    gc.set_threshold(_OBJECTS_IN_ONE_ANALYSIS)


def tidy_up() -> None:
    """An analysis breaks its own cycles, and what outlives it mostly lasts the run, so none is searched."""
    if gc.get_count()[0] > _OBJECTS_BETWEEN_TIDYINGS:
        gc.freeze()
        release_all_pages()
