"""The analysis's C, against the plain Python that it stands for."""

import random
import struct

import pytest

from emusan._analysis._inner_loops import narrowed, range_search, squeezed, unsqueezed
from emusan._analysis.instructions import decode
from emusan._analysis.operands import Memory, Register
from emusan._analysis.ranges import covers
from emusan._analysis.sites import Site
from emusan._shadow_runtime.protocol import RAX, RCX, SitePlan

pytestmark = pytest.mark.core


def test_ranges_hold_their_start_and_not_their_end():
    assert [at for at in range(10) if covers([(6, 8), (2, 3)], at)] == [2, 6, 7]


@pytest.mark.parametrize("count", [0, 1, 32, 33, 500])
def test_a_search_finds_the_ranges_that_hold_an_address_in_order(count):
    chance = random.Random(count)
    lows = [chance.randrange(200) for _ in range(count)]
    ranges = [(low, low + chance.randrange(20), number) for number, low in enumerate(lows)]
    search = range_search(ranges)
    for address in range(230):
        assert search(address) == [number for low, high, number in ranges if low <= address < high]


def test_instructions_of_one_form_keep_their_own_numbers():
    # mov qword ptr [rax + rcx*8 + D], I
    pairs = [(8, 1), (-8, -1), (9000, 9001), (9001, 9000), (-(1 << 31), (1 << 31) - 1)]
    code = b"".join(b"\x48\xc7\x84\xc8" + struct.pack("<ii", *pair) for pair in pairs)
    for instruction, (displacement, value) in zip(decode(code, 0), pairs, strict=True):
        memory = Memory(RAX, RCX, 8, displacement, 8)
        assert (instruction.operation.operands, instruction.operation.memory) == ((memory, value), memory)
    [wide] = decode(b"\x48\xb8" + struct.pack("<q", -(1 << 63)), 0)
    assert wide.operation.operands == (Register(RAX, 8), -(1 << 63))


def test_a_record_is_packed_only_if_it_fits():
    assert narrowed((5, -1, True)) == narrowed([5, -1, 1]) == struct.pack("=3i", 5, -1, 1)
    assert narrowed((0, 1 << 31)) == narrowed((0, 1 << 70)) == b""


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


def test_a_site_has_the_fields_that_the_core_reads():
    site = Site(0, 0)
    assert site.words(0) == list(SitePlan())
    for number, name in enumerate(SitePlan._fields):
        setattr(site, name, number + 100)
    assert site.words(100) == [0, *range(101, 100 + len(SitePlan._fields))]
