"""Explains merged values as what their inputs share plus an offset, so that `p++` keeps its root."""

import itertools
import math

from ._inner_loops import are_unrelated, distinct
from .values import FIXED_PLACES, Symbol, Value, add, all_expanded

_MOST_SWEEPS = 24
_NO_GUESS = -1
_Pending = list[tuple[Symbol, list[Value]]]  # merges, each with its inputs


def resolve_merges(merges: list[Symbol]) -> None:
    """Gives a definition to each merge that has one. One may depend on any other, hence the sweeps."""
    pending = _sweep([(merge, distinct(merge.inputs)) for merge in merges if all(merge.inputs)])
    if any(merge.is_loop for merge, _ in pending):
        inputs = dict(pending)
        if _resolve_cycles([(merge, all_expanded(inputs[merge])) for merge in merges if merge in inputs]):
            _sweep([each for each in pending if each[0].definition is None])


def _sweep(pending: _Pending) -> _Pending:
    """Returns those that are left."""
    for sweep in range(_MOST_SWEEPS):
        left = []
        for merge, before in pending:
            inputs = all_expanded(before)
            if inputs is not before:
                inputs = distinct(inputs)
            # A merge is worth another try only once a symbol in its inputs has been given a definition.
            if (sweep and inputs is before) or are_unrelated(inputs, merge) or not _resolve(merge, inputs):
                left.append((merge, inputs))
        if len(left) == len(pending):
            break
        pending = left[::-1]
    return pending


def _resolve_cycles(pending: _Pending) -> bool:
    """In a `switch` in a loop, merges pass one value round among themselves, and each waits for the others.

    So each is taken to be just one value until its inputs show otherwise. They are in the code's order.
    """
    # Values go by number here, with the merges first.
    numbers = {merge.value: number for number, (merge, _) in enumerate(pending)}
    count = len(numbers)
    sources = [
        {numbers.setdefault(each, len(numbers)) for each in inputs} - {number}
        for number, (_, inputs) in enumerate(pending)
    ]
    users: list[list[int]] = [[] for _ in numbers]
    for number, inputs in enumerate(sources):
        for each in inputs:
            users[each].append(number)
    guesses = [*[_NO_GUESS] * count, *range(count, len(numbers))]
    is_stale = [True] * count
    for _ in range(_MOST_SWEEPS):
        is_settled = True
        for number in itertools.compress(range(count), is_stale):
            found = set(map(guesses.__getitem__, sources[number])) - {_NO_GUESS, number}
            guess, is_stale[number] = number if len(found) > 1 else found.pop() if found else _NO_GUESS, False
            if guess != guesses[number]:
                guesses[number], is_settled = guess, False
                for each in users[number]:
                    is_stale[each] = True
        if is_settled:
            values = list(numbers)
            copies = [number for number in range(count) if guesses[number] not in (_NO_GUESS, number)]
            for number in copies:
                pending[number][0].definition = values[guesses[number]]
            return bool(copies)
    return False


def _resolve(merge: Symbol, inputs: list[Value]) -> bool:
    starts, steps = [], []
    for value in inputs:
        for symbol, coefficient in value[1]:
            if symbol is merge:
                if coefficient != 1:
                    return False
                if value[0] or len(value[1]) > 1:
                    steps.append(add(value, merge.value, -1))
                break
        else:
            starts.append(value)
    if not starts:
        return False
    if not steps and len(starts) == 1:
        merge.definition = starts[0]
        return True
    shared = starts[0][1]
    for _, terms in starts[1:]:
        if len(shared) == 1 and shared[0] not in terms:
            return False
        shared = tuple(filter(terms.__contains__, shared))
        if not shared:
            return False
    first = _before_peeled_turn(starts, steps) if len(starts) == 2 and len(steps) == 1 else None
    base = first or (starts[0][0], shared)
    choices = [add(start, base, -1) for start in starts]
    is_irregular = not (first or all(map(_is_index, choices)))
    # A choice between unrelated pointers, or between members, is better taken as a root of its own.
    if len(starts) > 1 and not any(
        coefficient == 1 and (symbol.is_loop or not is_irregular) for symbol, coefficient in shared
    ):
        return False
    differences = steps + choices
    if any(symbol.kind in FIXED_PLACES for _, terms in differences for symbol, _ in terms):
        return False
    merge.definition = add(base, _offset(merge, differences, is_irregular).value)
    return True


def _before_peeled_turn(starts: list[Value], steps: list[Value]) -> Value | None:
    """gcc makes a short loop take two turns at a time, and an odd one before it. This is where that began."""
    for first, later in starts, starts[::-1]:
        if first[1] == later[1] and steps[0] == (2 * (later[0] - first[0]), ()):
            return first
    return None


def _is_index(value: Value) -> bool:
    return not value[0] and all(
        (coefficient != 1 or symbol.kind in ("number", "offset", "computed")) and not symbol.is_irregular
        for symbol, coefficient in value[1]
    )


def _offset(merge: Symbol, differences: list[Value], is_irregular: bool) -> Symbol:
    offset = Symbol("offset", merge.pc)
    parts = [constant for constant, _ in differences]
    parts += [coefficient * symbol.stride for _, terms in differences for symbol, coefficient in terms]
    offset.stride = math.gcd(*parts) or 1
    offset.is_loop, offset.is_irregular = True, is_irregular
    offset.is_biased, offset.inputs = merge.is_biased, list(differences)
    return offset
