"""Finds the code of a function that the user has named, as for --allocator."""

import re

from emusan._loader._dwarf import code_ranges
from emusan._loader.demangle import demangle

from .facts import Facts


def _is_called(symbol: str, name: str) -> bool:
    """Template arguments and anonymous namespaces may be left out, and before a class any namespace."""
    plain, changes = demangle(symbol).replace("(anonymous namespace)::", ""), 1
    while changes:
        plain, changes = re.subn(r"<[^<>]*>", "", plain)
    plain = plain.partition("(")[0].rpartition(" ")[2]
    return "." not in symbol and (plain == name or ("::" in name and plain.endswith(f"::{name}")))


def entries_named(facts: Facts, name: str) -> list[int]:
    """By symbol or qualified C++ name. A compiler's clone may take other arguments, and is left out."""
    symbols = facts.module.symbols
    entries = {each.address for each in symbols.named(name) if each.kind == "function"}
    for function in facts.binary.debug.functions_named(name) if facts.binary and not entries else ():
        symbol = symbols.function_at(function.ranges[0][0])
        if not symbol or "." not in symbol.name:
            entries.add(function.ranges[0][0])
    if not entries:
        last = name.rpartition("::")[2]
        alike = (each for each in symbols.functions if f"{len(last)}{last}" in each.name)
        entries = {each.address for each in alike if _is_called(each.name, name)}
    return sorted(entries)


def inlined_into(facts: Facts, entry: int) -> list[int]:
    """The entries of its clones, and of the other functions in its unit that hold a copy of it."""
    function = facts.function_at(entry)
    if not function or "abstract_origin" not in function.die:
        return []
    origin = function.origins[-1]
    calls = function.die.unit.all_entries(frozenset({"inlined_subroutine"}))
    copies = (code_ranges(die) for die in calls if die.origins()[-1] is origin)
    hosts = (facts.function_at(ranges[0][0]) for ranges in copies if ranges)
    symbols, name = facts.module.symbols, function.linkage_name
    prefixes = (f"{name}.constprop", f"{name}.isra")
    clones = {each.address for each in symbols.functions if each.name.startswith(prefixes)}
    return sorted(clones | {host.ranges[0][0] for host in hosts if host and host.origins[-1] is not origin})
