"""Range lists and location lists."""

from ._dwarf import code_ranges, location_entries

__all__ = ["code_ranges", "location_entries"]
