"""Works the allocator with no program around it. Usage: heap.py PROPERTY."""

import random
import sys
from itertools import pairwise

from emusan._shadow_runtime import _core
from emusan._shadow_runtime.allocator import Allocator, slot_sizes
from emusan._shadow_runtime.protocol import HEADER_SIZE, STORAGE_HEAP, ObjectFacts

QUARANTINE = 1 << 20
BATCHES = 1 << 19  # what the core may hold back besides
chance = random.Random(1)


def object_at(address):
    return ObjectFacts(*_core.object_at(address))


def churn():
    live = {}
    for _ in range(6000):
        if live and chance.random() < 0.4:
            address = chance.choice(list(live))
            size = live.pop(address)
            assert _core.heap_free(address) and not _core.heap_free(address)
            assert object_at(address + size // 2).is_freed
        else:
            size, alignment = (
                chance.randrange(1 << chance.randrange(19)),
                1 << chance.choice((0, 4, 4, 5, 8, 12)),
            )
            address = _core.heap_allocate(size, alignment)
            assert address and address not in live and address % max(alignment, 16) == 0
            live[address] = size
    return live


def assert_found(live):
    for address, size in live.items():
        assert _core.accessible(address, size, 3) == size
        for offset in (0, chance.randint(0, size), size):
            found = object_at(address + offset)
            assert (*found[:3], found.is_freed) == (STORAGE_HEAP, address, address + size, 0)


def blocks_are_aligned_apart_and_found():
    live = churn()
    assert_found(live)
    assert all(low + live[low] + HEADER_SIZE <= high for low, high in pairwise(sorted(live)))
    walked, address = [], _core.HEAP_START
    while (found := ObjectFacts(*_core.next_live_block(address))).storage:
        walked.append(found.low)
        address = found.low + 1
    assert walked == sorted(live)


def sizes_at_the_edge_of_each_class():
    sizes = [slot - HEADER_SIZE + more for slot in slot_sizes() if slot <= 1 << 26 for more in (0, 1)]
    assert_found({_core.heap_allocate(size, 16): size for size in sizes for _ in range(3)})
    assert [_core.heap_allocate(size, 16) for size in (1 << 35, 1 << 62, (1 << 64) - 8)] == [0, 0, 0]


def meta_survives_being_overwritten():
    live = churn()
    for address in live:
        _core.write(address - HEADER_SIZE, chance.randbytes(HEADER_SIZE))
    assert_found(live)
    assert all(map(_core.heap_free, live))


def the_quarantine_delays_reuse_and_is_bounded():
    for size in (48, 1008, 80 * 1024 - HEADER_SIZE):
        slot, freed_at, ages = size + HEADER_SIZE, {}, []
        for time in range(0, 4 * QUARANTINE, slot):
            address = _core.heap_allocate(size, 16)
            ages += [time - freed_at[address]] if address in freed_at else []
            freed_at[address] = time
            _core.heap_free(address)
        assert min(ages) >= QUARANTINE and len(freed_at) * slot <= QUARANTINE + 2 * BATCHES


def idle_slots_give_their_pages_back():
    size = 5 * 1024 - HEADER_SIZE  # its slots share pages with their neighbours
    blocks = [_core.heap_allocate(size, 16) for _ in range(16000)]
    for address in blocks:
        _core.write(address, b"x" * size)
    live = dict.fromkeys(blocks[::97], size)
    freed = [address for address in blocks if address not in live]
    assert all(map(_core.heap_free, freed))
    emptied = [address for address in freed if _core.read(address + size // 2, 1) == b"\0"]
    assert (len(freed) - len(emptied)) * size < len(freed) * size / 3
    assert not set(emptied) & set(freed[-QUARANTINE // size :])
    assert all(object_at(address).is_freed for address in freed)
    assert all(_core.read(address, size) == b"x" * size for address in live)
    assert_found(live)


_core.init()
Allocator(QUARANTINE)
globals()[sys.argv[1]]()
