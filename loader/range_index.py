"""Finds what covers an address, among ranges that may overlap."""

import bisect
import itertools
from array import array
from collections.abc import Iterable


class RangeIndex:
    def __init__(self, entries: Iterable[tuple[int, int, int]]) -> None:
        """Each entry is (low, high, key)."""
        rows = sorted(entries)
        self._lows, self._highs, self._keys = (array("Q", [row[i] for row in rows]) for i in range(3))
        self._reach = array("Q", itertools.accumulate(self._highs, max))

    def keys_at(self, address: int) -> list[int]:
        """In ascending order."""
        keys = set()
        index = bisect.bisect_right(self._lows, address) - 1
        while index >= 0 and self._reach[index] > address:
            if self._highs[index] > address:
                keys.add(self._keys[index])
            index -= 1
        return sorted(keys)
