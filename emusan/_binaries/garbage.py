"""Collects garbage between analyses, as Python's own pace would spend a sixth of a first run on it."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 5000
_OBJECTS_IN_ONE_ANALYSIS = 300_000


def hold_collections() -> None:
    gc.set_threshold(_OBJECTS_IN_ONE_ANALYSIS)


def collect_young() -> None:
    """An analysis leaves many cycles, which are best found while they are in the processor's cache.

    The little that outlives it mostly lasts the whole run, so older generations are left alone.
    """
    if gc.get_count()[0] > _OBJECTS_BETWEEN_COLLECTIONS:
        gc.collect(0)
