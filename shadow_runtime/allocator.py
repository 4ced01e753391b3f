"""The low-fat allocator: size classes, their regions and slots, and the quarantine.

A block's slot follows from its address alone, since each class has a region to itself. The C core hands out
and takes back single slots; they pass between it and this module in batches.
"""

from __future__ import annotations

import mmap
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from . import _core
from .packing import words
from .protocol import ASK_DRAIN, ASK_REFILL, HEADER_SIZE, RECORD_SIZE, REGION_BITS

_PAGE = 4096
_REGION_SIZE = 1 << REGION_BITS
_BATCH_BYTES = 1 << 17
# Mapped on both sides of the slots, so that the program survives an overflow as it would natively.
_MARGIN = 1 << 16
# A larger slot's pages go back to the system when it is freed, so the quarantine counts it as this size.
_LARGE_SLOT = 1 << 20
# So do those of smaller slots that are ready to be used again, and are not while this much more is freed.
_PATIENCE, _SMALLEST_DISCARDED = 8 << 20, _PAGE
_INDEX_SIZE = 4


def slot_sizes() -> list[int]:
    """Multiples of 16 up to 256, and then four to each doubling."""
    return [
        *range(32, 257, 16),
        *(quarters << bits for bits in range(6, REGION_BITS - 3) for quarters in (5, 6, 7, 8)),
    ]


def _whole_pages(size: int) -> int:
    return -(-size // _PAGE) * _PAGE


class SizeClass(NamedTuple):
    start: int
    slot_size: int
    capacity: int
    records: int


def size_classes() -> dict[int, SizeClass]:
    """By region. The first region stays empty, and the records follow the last."""
    sizes = slot_sizes()
    classes, records = {}, _core.HEAP_START + (len(sizes) + 2) * _REGION_SIZE
    for region, size in enumerate(sizes, 1):
        # Regions that all began alike would compete for the same cache sets.
        skipped = _MARGIN + region * 17 % 256 * _PAGE
        capacity = (_REGION_SIZE - skipped - 2 * _MARGIN) // size
        classes[region] = SizeClass(
            _core.HEAP_START + region * _REGION_SIZE + skipped, size, capacity, records
        )
        records += _whole_pages(capacity * RECORD_SIZE) + _PAGE
    return classes


def _discard(size_class: SizeClass, slots: bytes) -> None:
    """Gives the system the pages that lie within a run of the slots, after its first header."""
    indexes = set(memoryview(slots).cast("I"))
    firsts = sorted(index for index in indexes if index - 1 not in indexes)
    lasts = sorted(index for index in indexes if index + 1 not in indexes)
    for first, last in zip(firsts, lasts, strict=True):
        low = _whole_pages(size_class.start + first * size_class.slot_size + HEADER_SIZE)
        high = size_class.start + (last + 1) * size_class.slot_size & -_PAGE
        if low < high:
            _core.discard(low, high - low)


class _State:
    def __init__(self) -> None:
        self.used: dict[int, int] = {}  # by region, the slots that have ever been handed to the core
        self.mapped: dict[int, int] = {}
        self.recycled: dict[int, list[bytes]] = {}
        # Batches are used from the end. How many of the first have no pages, and how many lie unused.
        self.idle: dict[int, tuple[int, int]] = {}
        self.recycled_lately = 0
        self.quarantine: deque[tuple[int, bytes]] = deque()
        self.quarantined_bytes = 0
        self.bytes_in_use = 0

    def copy(self) -> _State:
        twin = _State()
        twin.used, twin.mapped, twin.quarantine = self.used.copy(), self.mapped.copy(), self.quarantine.copy()
        twin.recycled = {region: batches.copy() for region, batches in self.recycled.items()}
        twin.quarantined_bytes, twin.bytes_in_use = self.quarantined_bytes, self.bytes_in_use
        twin.idle, twin.recycled_lately = self.idle.copy(), self.recycled_lately
        return twin


class Allocator:
    """Answers the core's questions about the heap."""

    def __init__(self, quarantine_bytes: int) -> None:
        # Told how many bytes are about to be in use, to the nearest batch. It may raise.
        self.on_growth: Callable[[int], None] | None = None
        self._quarantine_bytes = quarantine_bytes
        self._classes = size_classes()
        self._state = self._saved = _State()
        self._may_recycle = True
        for region, each in self._classes.items():
            _core.define_class(region, each.start, each.slot_size, each.records)
        _core.answer(ASK_REFILL, self._refill)
        _core.answer(ASK_DRAIN, self._drain)

    def take_snapshot(self) -> None:
        """Call it before the core's. Fills the small classes, so that most runs never come here."""
        _core.return_batches()
        in_use, self._may_recycle = self._state.bytes_in_use, False
        for region, each in self._classes.items():
            if each.slot_size <= _BATCH_BYTES:
                _core.refill(region, max(_BATCH_BYTES // each.slot_size // 2, 1))
        self._state.bytes_in_use, self._may_recycle = in_use, True
        self._saved = self._state

    def restore_snapshot(self) -> None:
        self._state = self._saved

    def _changing(self) -> _State:
        if self._state is self._saved:
            self._state = self._saved.copy()
        return self._state

    def _refill(self, region: int) -> bytes | None:
        state, each = self._changing(), self._classes[region]
        recycled = state.recycled.get(region) if self._may_recycle else None
        first = state.used.get(region, 0)
        count = (
            len(recycled[-1]) // _INDEX_SIZE
            if recycled
            else min(max(_BATCH_BYTES // each.slot_size, 1), each.capacity - first)
        )
        if self.on_growth and self._may_recycle:
            self.on_growth(state.bytes_in_use + count * each.slot_size)
        if not count or not (recycled or self._map(region, first + count)):
            return None
        state.bytes_in_use += count * each.slot_size
        if recycled:
            if region in state.idle:
                emptied, idle = state.idle[region]
                state.idle[region] = min(emptied, len(recycled) - 1), min(idle, len(recycled) - 1)
            return words(first, 0, count) + recycled.pop()
        state.used[region] = first + count
        return words(first + count, first, first + count)

    def _map(self, region: int, needed: int) -> bool:
        each, old = self._classes[region], self._state.mapped.get(region, 0)
        if needed <= old:
            return True
        new = min(max(needed, old + old // 2), each.capacity)
        slots_end = [each.start + _whole_pages(count * each.slot_size) + _MARGIN for count in (old, new)]
        records_end = [each.records + _whole_pages(count * RECORD_SIZE) for count in (old, new)]
        for low, high in ((slots_end[0] if old else each.start - _MARGIN, slots_end[1]), records_end):
            if _core.protect(low, high - low, mmap.PROT_READ | mmap.PROT_WRITE):
                return False
        self._state.mapped[region] = new
        return True

    def _weight(self, region: int, slots: bytes) -> int:
        return len(slots) // _INDEX_SIZE * min(self._classes[region].slot_size, _LARGE_SLOT)

    def _drain(self, region: int, slots: bytes) -> None:
        state, each = self._changing(), self._classes[region]
        if each.slot_size >= _LARGE_SLOT:
            _discard(each, slots)
        state.bytes_in_use -= len(slots) // _INDEX_SIZE * each.slot_size
        state.quarantine.append((region, slots))
        state.quarantined_bytes += self._weight(region, slots)
        while state.quarantined_bytes > self._quarantine_bytes:
            region, slots = state.quarantine.popleft()
            state.quarantined_bytes -= self._weight(region, slots)
            state.recycled.setdefault(region, []).append(slots)
            state.recycled_lately += self._weight(region, slots)
        if state.recycled_lately > _PATIENCE:
            self._discard_idle(state)

    def _discard_idle(self, state: _State) -> None:
        for region, batches in state.recycled.items():
            each, (emptied, idle) = self._classes[region], state.idle.get(region, (0, 0))
            if _SMALLEST_DISCARDED <= each.slot_size < _LARGE_SLOT:
                _discard(each, b"".join(batches[emptied:idle]))
                state.idle[region] = idle, len(batches)
        state.recycled_lately = 0
