"""Arithmetic on the analysis's linear forms."""

import random

import pytest

from emusan._analysis.merges import _are_unrelated
from emusan._analysis.values import ZERO, Symbol, Value, add, distinct, expanded

NUMBERS = (0, 1, -1, 2, 8, -24, 2**62, -(2**63), 2**63 - 1)


def random_value(chance, symbols):
    chosen = sorted(chance.sample(symbols, chance.randint(0, len(symbols))), key=lambda each: each.number)
    return Value(chance.choice(NUMBERS), tuple((each, chance.choice(NUMBERS[1:])) for each in chosen))


def signed(value):
    return (value + (1 << 63)) % (1 << 64) - (1 << 63)


def evaluate(value, settings):
    return signed(value.constant + sum(coefficient * settings[symbol] for symbol, coefficient in value.terms))


def assert_canonical(value):
    numbers = [symbol.number for symbol, _ in value.terms]
    assert numbers == sorted(set(numbers))
    assert all(coefficient and coefficient == signed(coefficient) for _, coefficient in value.terms)


@pytest.mark.parametrize("count", [3, 80])
def test_sums_and_expansions_keep_their_meaning(count):
    chance = random.Random(count)
    for _ in range(100):
        symbols, settings = [], {}
        for _ in range(count):
            symbol = Symbol("merge")
            if chance.random() < 0.3:
                symbol.definition = random_value(chance, symbols[-4:])
            settings[symbol] = evaluate(symbol.definition or Value(chance.getrandbits(64)), settings)
            symbols.append(symbol)
        a, b, factor = random_value(chance, symbols), random_value(chance, symbols), chance.choice(NUMBERS)
        total = add(a, b, factor)
        assert evaluate(total, settings) == signed(evaluate(a, settings) + factor * evaluate(b, settings))
        assert evaluate(expanded(total), settings) == evaluate(total, settings)
        assert not any(symbol.definition for symbol, _ in expanded(total).terms)
        assert_canonical(total)
        assert_canonical(expanded(total))
        assert add(a, a, -1) == ZERO


def test_a_symbol_that_is_defined_by_itself():
    symbol = Symbol("merge")
    symbol.definition = symbol.value
    with pytest.raises(RecursionError):
        expanded(symbol.value)


def test_distinct_values_keep_their_order():
    chance, symbols = random.Random(4), [Symbol("load"), Symbol("number")]
    for count in range(60):
        values = [chance.choice([None, random_value(chance, symbols)]) for _ in range(count)]
        values += [each and Value(each.constant, tuple(each.terms[::-1][::-1])) for each in values]
        expected = dict.fromkeys((each.constant, each.terms) for each in values if each)
        assert [(each.constant, each.terms) for each in distinct(values)] == list(expected)


def test_values_are_unrelated_if_they_share_no_symbol():
    chance, (merge, *others) = random.Random(5), [Symbol("load") for _ in range(4)]
    answers = set()
    for _ in range(500):
        symbols = [*others, merge][: chance.randint(3, 4)]
        values = [random_value(chance, symbols) for _ in range(chance.randint(1, 3))]
        held = [{symbol for symbol, _ in each.terms} for each in values]
        expected = len(values) > 1 and merge not in set.union(*held) and not set.intersection(*held)
        assert _are_unrelated(values, merge) == expected
        answers.add(expected)
    assert answers == {True, False}
