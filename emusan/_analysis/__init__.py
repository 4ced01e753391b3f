"""Recovers the root, static type and member of each access in a function, from its code and DWARF."""
