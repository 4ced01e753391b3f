"""The analysis's C, against the plain Python that it stands for."""

import random
import struct
from typing import NamedTuple

import pytest

from emusan._analysis._inner_loops import (
    are_unrelated,
    distinct,
    gathered,
    holders,
    in_common,
    narrowed,
    range_search,
    squeezed,
    unsqueezed,
)
from emusan._analysis.frame import covers
from emusan._analysis.instructions import Memory, Register, decode
from emusan._analysis.records import quick
from emusan._analysis.values import Symbol, add, expanded
from emusan._shadow_runtime.protocol import RAX, RCX

pytestmark = pytest.mark.core
NUMBERS = (0, 1, -1, 2, 8, -24, 2**62, -(2**63), 2**63 - 1)


def random_value(chance, symbols):
    chosen = sorted(chance.sample(symbols, chance.randint(0, len(symbols))), key=lambda each: each.number)
    return chance.choice(NUMBERS), tuple((each, chance.choice(NUMBERS[1:])) for each in chosen)


def signed(value):
    return (value + (1 << 63)) % (1 << 64) - (1 << 63)


def evaluate(value, settings):
    return signed(value[0] + sum(coefficient * settings[symbol] for symbol, coefficient in value[1]))


def assert_canonical(value):
    numbers = [symbol.number for symbol, _ in value[1]]
    assert numbers == sorted(set(numbers))
    assert all(coefficient and coefficient == signed(coefficient) for _, coefficient in value[1])


@pytest.mark.parametrize("count", [3, 80])
def test_sums_and_expansions_keep_their_meaning(count):
    chance = random.Random(count)
    for _ in range(100):
        symbols, settings = [], {}
        for _ in range(count):
            symbol = Symbol("merge")
            if chance.random() < 0.3:
                symbol.definition = random_value(chance, symbols[-4:])
            settings[symbol] = evaluate(symbol.definition or (chance.getrandbits(64), ()), settings)
            symbols.append(symbol)
        a, b, factor = random_value(chance, symbols), random_value(chance, symbols), chance.choice(NUMBERS)
        total = add(a, b, factor)
        assert evaluate(total, settings) == signed(evaluate(a, settings) + factor * evaluate(b, settings))
        assert evaluate(expanded(total), settings) == evaluate(total, settings)
        assert not any(symbol.definition for symbol, _ in expanded(total)[1])
        assert_canonical(total)
        assert_canonical(expanded(total))
        assert add(a, a, -1) == (0, ())


def test_a_symbol_that_is_defined_by_itself():
    symbol = Symbol("merge")
    symbol.definition = symbol.value
    with pytest.raises(RecursionError):
        expanded(symbol.value)


@quick
class Sample(NamedTuple):
    first: int
    second: str = "b"
    third: object = None


def test_quick_records_behave_as_named_tuples():
    assert Sample(1) == (1, "b", None)
    assert Sample(third=3, first=1) == (1, "b", 3)
    assert repr(Sample(1)._replace(second="c")) == "Sample(first=1, second='c', third=None)"
    for mistake in (
        Sample,
        lambda: Sample(1, 2, 3, 4),
        lambda: Sample(1, fourth=4),
        lambda: Sample(1)._replace(2),
    ):
        with pytest.raises(TypeError):
            mistake()


def test_ranges_hold_their_start_and_not_their_end():
    assert [at for at in range(10) if covers([(6, 8), (2, 3)], at)] == [2, 6, 7]


@pytest.mark.parametrize("count", [0, 1, 32, 33, 500])
def test_a_search_finds_the_ranges_that_hold_an_address_in_order(count):
    chance = random.Random(count)
    lows = [chance.randrange(200) for _ in range(count)]
    ranges = [(low, low + chance.randrange(20), number) for number, low in enumerate(lows)]
    search = range_search(ranges)
    for address in range(230):
        assert search(address) == [each for each in ranges if each[0] <= address < each[1]]


def test_instructions_of_one_form_keep_their_own_numbers():
    # mov qword ptr [rax + rcx*8 + D], I
    pairs = [(8, 1), (-8, -1), (9000, 9001), (9001, 9000), (-(1 << 31), (1 << 31) - 1)]
    code = b"".join(b"\x48\xc7\x84\xc8" + struct.pack("<ii", *pair) for pair in pairs)
    for instruction, (displacement, value) in zip(decode(code, 0), pairs, strict=True):
        memory = Memory(RAX, RCX, 8, displacement, 8, True)
        assert (instruction.operation.operands, instruction.operation.memory) == ((memory, value), memory)
    [wide] = decode(b"\x48\xb8" + struct.pack("<q", -(1 << 63)), 0)
    assert wide.operation.operands == (Register(RAX, 8), -(1 << 63))


def test_a_record_is_packed_only_if_it_fits():
    assert narrowed(((1 << 40) + 5, -1, True), 1 << 40) == struct.pack("=3i", 5, -1, 1)
    assert narrowed((0, 1 << 31), 0) == narrowed((0, 1 << 70), 0) == b""


def test_squeezed_words_come_back():
    chance = random.Random(1)
    edges = [0, 0, 0, 1, -1, 63, 64, -64, -65, 255, 2**31 - 1, -(2**31)]
    for count in [*range(20), 1000]:
        words = struct.pack(f"={count}i", *chance.choices(edges, k=count))
        assert unsqueezed(squeezed(words)) == words
    assert len(squeezed(bytes(4 * 800))) == 102


def test_any_bytes_unsqueeze_or_are_refused():
    chance, outcomes = random.Random(2), set()
    for _ in range(2000):
        packed = chance.randbytes(chance.randrange(40))
        try:
            outcomes.add(len(unsqueezed(packed)) <= 32 * len(packed))
        except ValueError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_states_are_compared_and_gathered_by_value():
    chance, symbols = random.Random(3), [Symbol("load") for _ in range(2)]
    for _ in range(300):
        states = [
            {
                key: (chance.randrange(2), chance.choice(symbols).value[1])
                for key in chance.sample(range(6), 5)
            }
            for _ in range(chance.randint(1, 8))
        ]
        common = {key: value for key, value in states[0].items() if all(key in each for each in states)}
        differing = [key for key in common if any(each[key] != common[key] for each in states)]
        found, found_differing = in_common(states)
        assert (list(found.items()), found_differing) == (list(common.items()), differing)
        assert gathered(states, 0) == [each.get(0) for each in states]


def test_distinct_values_keep_their_order():
    chance = random.Random(4)
    for count in range(30):
        values = [chance.choice([None, (chance.randrange(9), ())]) for _ in range(count)]
        assert distinct(values) == distinct(tuple(values)) == list(dict.fromkeys(filter(None, values)))


def test_a_holder_has_the_symbol_just_once():
    root, copy, index = Symbol("load"), Symbol("merge"), Symbol("number")
    copy.definition = root.value
    state = {0: add(copy.value, index.value, 8), 1: add(root.value, copy.value), 2: index.value}
    residences = [(0, 1, register) for register in range(4)]
    assert holders(residences, state, root) == [(residences[0], state[0])]


def test_values_are_unrelated_if_they_share_no_symbol():
    chance, (merge, *others) = random.Random(5), [Symbol("load") for _ in range(4)]
    answers = set()
    for _ in range(500):
        symbols = [*others, merge][: chance.randint(3, 4)]
        values = [random_value(chance, symbols) for _ in range(chance.randint(1, 3))]
        held = [{symbol for symbol, _ in terms} for _, terms in values]
        expected = len(values) > 1 and merge not in set.union(*held) and not set.intersection(*held)
        assert are_unrelated(values, merge) == expected
        answers.add(expected)
    assert answers == {True, False}
