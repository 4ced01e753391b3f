"""Explains merged values as what their inputs share plus an offset, so that `p++` keeps its root."""

import math

from .values import ZERO, Symbol, Value, add, expanded

_MOST_SWEEPS = 24


def resolve_merges(merges: list[Symbol]) -> None:
    """Gives a definition to each merge that has one. One may depend on any other, hence the sweeps."""
    pending = [merge for merge in merges if all(merge.inputs)]
    for _ in range(_MOST_SWEEPS):
        left = [merge for merge in pending if not _resolve(merge)]
        if len(left) == len(pending):
            break
        pending = left[::-1]


def _resolve(merge: Symbol) -> bool:
    starts, steps = [], []
    for each in merge.inputs:
        value = expanded(each or ZERO)
        coefficient = dict(value[1]).get(merge, 0)
        if coefficient == 1:
            steps.append(add(value, merge.value, -1))
        elif coefficient:
            return False
        elif value not in starts:
            starts.append(value)
    if not starts:
        return False
    steps = [step for step in steps if step != ZERO]
    base = starts[0]
    if len(starts) > 1:
        base = (base[0], tuple(term for term in base[1] if all(term in other[1] for other in starts)))
        # A choice between unrelated pointers, or between members, is better taken as a root of its own.
        if not any(coefficient == 1 and symbol.is_loop for symbol, coefficient in base[1]):
            return False
    differences = steps + [add(start, base, -1) for start in starts]
    if any(symbol.kind in ("frame", "image") for _, terms in differences for symbol, _ in terms):
        return False
    merge.definition = (
        add(base, _offset(merge, differences, len(starts) > 1).value) if steps or len(starts) > 1 else base
    )
    return True


def _offset(merge: Symbol, differences: list[Value], is_choice: bool) -> Symbol:
    offset = Symbol("offset", merge.pc)
    parts = [constant for constant, _ in differences]
    parts += [coefficient * symbol.stride for _, terms in differences for symbol, coefficient in terms]
    offset.stride = math.gcd(*parts) or 1
    offset.is_loop, offset.is_irregular = True, is_choice
    offset.is_biased, offset.inputs = merge.is_biased, list(differences)
    return offset
