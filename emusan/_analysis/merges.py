"""Explains merged values as what their inputs share plus an offset, so that `p++` keeps its root."""

import math
from typing import Final, final

from .values import FIXED_PLACES, Symbol, Value, add, are_equal, distinct, expanded

_MOST_SWEEPS: Final = 24


@final
class _Pending:
    def __init__(self, merge: Symbol) -> None:
        self.merge = merge
        self.inputs = distinct(merge.inputs)

    def catch_up(self) -> bool:
        """Whether a symbol in its inputs has been given a definition since the last time."""
        if not any(_is_outdated(each) for each in self.inputs):
            return False
        self.inputs = distinct([expanded(each) for each in self.inputs])
        return True


def _is_outdated(value: Value) -> bool:
    return any(symbol.definition is not None for symbol, _ in value.terms)


def resolve_merges(merges: list[Symbol]) -> None:
    """Gives a definition to each merge that has one. One may depend on any other, hence the sweeps."""
    everything = [_Pending(merge) for merge in merges if all(each is not None for each in merge.inputs)]
    pending = _sweep(everything)
    if any(each.merge.is_loop for each in pending) and _resolve_cycles(_unresolved(everything)):
        _sweep(_unresolved(pending))


def _unresolved(pending: list[_Pending]) -> list[_Pending]:
    return [each for each in pending if each.merge.definition is None]


def _sweep(pending: list[_Pending]) -> list[_Pending]:
    """Returns those that are left."""
    for sweep in range(_MOST_SWEEPS):
        left = []
        for each in pending:
            is_worth_trying = each.catch_up() or not sweep
            if not (is_worth_trying and _resolve(each.merge, each.inputs)):
                left.append(each)
        if len(left) == len(pending):
            break
        left.reverse()
        pending = left
    return pending


@final
class _Node:
    """A merge, or a value that comes into one."""

    def __init__(self, value: Value) -> None:
        self.value = value
        self.sources: list[_Node] = []
        self.users: list[_Node] = []
        self.guess: _Node | None = self
        self.is_stale = True

    def guess_again(self) -> bool:
        """Whether the guess has changed."""
        guess = None
        for source in self.sources:
            offered = source.guess
            if offered is not None and offered is not self and offered is not guess:
                if guess is not None:
                    guess = self
                    break
                guess = offered
        has_changed, self.guess, self.is_stale = guess is not self.guess, guess, False
        if has_changed:
            for user in self.users:
                user.is_stale = True
        return has_changed


def _resolve_cycles(pending: list[_Pending]) -> bool:
    """In a `switch` in a loop, merges pass one value round among themselves, and each waits for the others.

    So each is taken to be just one value until its inputs show otherwise. They are in the code's order.
    """
    merges = [_Node(each.merge.value) for each in pending]
    nodes = {node.value: node for node in merges}
    for each, node in zip(pending, merges, strict=True):
        node.guess = None
        for value in each.inputs:
            value = expanded(value)
            source = nodes.get(value)
            if source is None:
                source = nodes[value] = _Node(value)
            if source is not node:
                node.sources.append(source)
                source.users.append(node)
    has_copies = False
    for _ in range(_MOST_SWEEPS):
        if not [node for node in merges if node.is_stale and node.guess_again()]:
            for each, node in zip(pending, merges, strict=True):
                if node.guess is not None and node.guess is not node:
                    each.merge.definition, has_copies = node.guess.value, True
            break
    for node in nodes.values():  # or they would wait for the garbage collector's search
        node.sources.clear()
        node.users.clear()
        node.guess = None
    return has_copies


def _are_unrelated(inputs: list[Value], merge: Symbol) -> bool:
    """Whether there are several, none has the merge, and no other symbol is in them all."""
    if len(inputs) < 2 or any(each.coefficient_of(merge) for each in inputs):
        return False
    return not any(_is_in_all(symbol, inputs) for symbol, _ in inputs[0].terms)


def _is_in_all(symbol: Symbol, values: list[Value]) -> bool:
    return all(each.coefficient_of(symbol) for each in values)


def _resolve(merge: Symbol, inputs: list[Value]) -> bool:
    if _are_unrelated(inputs, merge):
        return False
    starts, steps = [], []
    for value in inputs:
        coefficient = value.coefficient_of(merge)
        if not coefficient:
            starts.append(value)
        elif coefficient != 1:
            return False
        elif value.constant or len(value.terms) > 1:
            steps.append(add(value, merge.value, -1))
    if not starts:
        return False
    if not steps and len(starts) == 1:
        merge.definition = starts[0]
        return True
    shared = starts[0].terms
    for start in starts[1:]:
        shared = tuple([term for term in shared if start.coefficient_of(term[0]) == term[1]])
        if not shared:
            return False
    first = _before_peeled_turn(starts, steps[0]) if len(starts) == 2 and len(steps) == 1 else None
    base = first or Value(starts[0].constant, shared)
    choices = [add(start, base, -1) for start in starts]
    is_irregular = not (first or all(_is_index(each) for each in choices))
    # A choice between unrelated pointers, or between members, is better taken as a root of its own.
    if len(starts) > 1 and not any(
        coefficient == 1 and (symbol.is_loop or not is_irregular) for symbol, coefficient in shared
    ):
        return False
    differences = steps + choices
    if any(symbol.kind in FIXED_PLACES for each in differences for symbol, _ in each.terms):
        return False
    merge.definition = add(base, _offset(merge, differences, is_irregular).value)
    return True


def _before_peeled_turn(starts: list[Value], step: Value) -> Value | None:
    """gcc makes a short loop take two turns at a time, and an odd one before it. This is where that began."""
    if step.terms or not are_equal(starts[0].terms, starts[1].terms):
        return None
    for first, later in starts, starts[::-1]:
        if step.constant == 2 * (later.constant - first.constant):
            return first
    return None


def _is_index(value: Value) -> bool:
    return not value.constant and all(
        (coefficient != 1 or symbol.kind in ("number", "offset", "computed")) and not symbol.is_irregular
        for symbol, coefficient in value.terms
    )


def _offset(merge: Symbol, differences: list[Value], is_irregular: bool) -> Symbol:
    offset = Symbol("offset", merge.pc)
    parts = [each.constant for each in differences]
    parts += [coefficient * symbol.stride for each in differences for symbol, coefficient in each.terms]
    offset.stride = math.gcd(*parts) or 1
    offset.is_loop, offset.is_irregular = True, is_irregular
    offset.is_biased, offset.inputs = merge.is_biased, list(differences)
    return offset
