"""Searches among ranges of addresses."""

from ._inner_loops import range_search as range_search


def covers(ranges: list[tuple[int, int]], address: int) -> bool:
    return any(low <= address < high for low, high in ranges)
