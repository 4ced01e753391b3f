"""The guest's list of mappings, and the choice of addresses for new ones."""

import errno
from bisect import bisect_left, bisect_right, insort
from typing import Any, NamedTuple

from emusan._shadow_runtime import _core

from .abi import PROT_EXEC, PROT_READ, PROT_WRITE, WORD_MASK, page_up
from .errors import MemoryLimitReached, SyscallError
from .host import checked
from .observer import Observer

LOWEST_ADDRESS = 0x10000
PIE_BASE = _core.HEAP_START // 16
STACK_TOP = _core.HEAP_START - 0x10000
LARGEST_STACK = min(_core.HEAP_START // 16, 1 << 32)
_AREA_START = _core.HEAP_START // 8
_AREA_END = STACK_TOP - LARGEST_STACK - 0x100000
_SPARE_AREAS = 2000


class Mapping(NamedTuple):
    start: int
    end: int
    prot: int
    path: str | None = None  # on the host
    offset: int = 0
    shared: bool = False
    label: str = ""  # what it is, if no file: "[stack]", "[heap]" and so on
    skips_fork: bool = False  # MADV_DONTFORK: a child does not have it
    wiped_by_fork: bool = False  # MADV_WIPEONFORK: a child has zeros

    def clipped(self, start: int, end: int) -> "Mapping":
        if start <= self.start and self.end <= end:
            return self
        start, end = max(start, self.start), min(end, self.end)
        offset = self.offset + start - self.start if self.path else 0
        return Mapping(start, end, self.prot, self.path, offset, *self[5:])

    def is_continued_by(self, other: "Mapping") -> bool:
        return (
            self.end == other.start
            and self.prot == other.prot
            and self.path == other.path
            and self[5:] == other[5:]
            and (other.offset == self.offset + self.end - self.start if self.path else not self.shared)
        )


class MemoryState(NamedTuple):
    mappings: list[Mapping]
    starts: list[int]
    gaps: list[tuple[int, int]]
    used: int
    brk: int


class AddressSpace:
    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self.mappings: list[Mapping] = []  # sorted, and merged where Linux would, which keeps them few
        self.limit: int | None = None  # passing it with `used` raises MemoryLimitReached
        self.own_limit = WORD_MASK  # the guest's RLIMIT_AS
        self.used = 0  # accessible bytes outside the main stack
        self.brk_start = self.brk = 0
        self._starts: list[int] = []
        # The size and start of each free range in the area for mmap, sorted: the best fit is one search.
        self._gaps = [(_AREA_END - _AREA_START, _AREA_START)]
        self._most_areas = _host_area_limit() - _SPARE_AREAS  # a gap is an area of the host's too
        self._saved: MemoryState | None = None  # the state from which `_replaced` counts
        self._replaced: set[tuple[int, int]] = set()
        self._is_changed = False

    def find(self, address: int) -> Mapping | None:
        index = bisect_right(self._starts, address) - 1
        return self.mappings[index] if index >= 0 and address < self.mappings[index].end else None

    def _span(self, start: int, end: int) -> tuple[int, int]:
        first = bisect_right(self._starts, start)
        if first and self.mappings[first - 1].end > start:
            first -= 1
        return first, bisect_left(self._starts, end)

    def within(self, start: int, end: int) -> list[Mapping]:
        """The mapped parts of the range."""
        first, last = self._span(start, end)
        return [mapping.clipped(start, end) for mapping in self.mappings[first:last]]

    def is_covered(self, start: int, end: int) -> bool:
        return sum(part.end - part.start for part in self.within(start, end)) == end - start

    def is_free(self, start: int, end: int) -> bool:
        first, last = self._span(start, end)
        return first == last and start >= LOWEST_ADDRESS and end <= _core.HEAP_START

    def choose_address(self, size: int) -> int:
        index = bisect_left(self._gaps, (size, 0))
        if index == len(self._gaps):
            raise SyscallError(errno.ENOMEM)
        length, start = self._gaps[index]
        return start + length - size

    def choose_address_within(self, size: int, start: int, end: int) -> int:
        for part in self.within(start, end):
            if part.start - start >= size:
                break
            start = part.end
        if start + size > end:
            raise SyscallError(errno.ENOMEM)
        return start

    def allocate(self, size: int, prot: int = PROT_READ | PROT_WRITE) -> int:
        """Maps zeroed memory and returns its address. Raises MemoryError."""
        size = page_up(max(size, 1))
        try:
            address = self.choose_address(size)
            self.map(Mapping(address, address + size, prot))
        except SyscallError:
            raise MemoryError(f"no room for {size} bytes in the program's memory") from None
        return address

    def map(self, mapping: Mapping, fd: int = -1) -> None:
        start, end = mapping.start, mapping.end
        if end > _core.HEAP_START:
            raise SyscallError(errno.ENOMEM)
        replaced = self.within(start, end)
        used = self._checked_use([mapping], replaced)
        checked(_core.map(start, end - start, mapping.prot, mapping.shared, fd, mapping.offset))
        self._replace(start, end, [mapping])
        self.used = used
        self._note_replaced(start, end, bool(replaced))
        self._announce_code(mapping)

    def unmap(self, start: int, end: int) -> None:
        for part in self.within(start, end) if start < end else ():  # the holes may be vast
            checked(_core.unmap(part.start, part.end - part.start))
            self._replace(part.start, part.end, [])
            self.used -= _counted_size([part])
            self._note_replaced(part.start, part.end, True)

    def protect(self, start: int, end: int, prot: int) -> None:
        if not self.is_covered(start, end):
            raise SyscallError(errno.ENOMEM)
        before = self.within(start, end)
        after = [part._replace(prot=prot) for part in before]
        used = self._checked_use(after, before)
        checked(_core.protect(start, end - start, prot))
        self._replace(start, end, after)
        self.used = used
        for old, new in zip(before, after, strict=True):
            if not old.prot & PROT_EXEC:
                self._announce_code(new)

    def mark(self, start: int, end: int, **flags: Any) -> None:
        """Sets fields of the mappings in a range that is all mapped."""
        self._replace(start, end, [part._replace(**flags) for part in self.within(start, end)])

    def apply_fork_advice(self) -> None:
        """In a new child."""
        for mapping in self.mappings[:]:
            if mapping.skips_fork:
                self.unmap(mapping.start, mapping.end)
            elif mapping.wiped_by_fork:
                _core.discard(mapping.start, mapping.end - mapping.start)

    def move(self, old: Mapping, start: int, end: int) -> None:
        """Moves or resizes `old`, which is mapped."""
        new = old._replace(start=start, end=end)
        replaced = [] if start == old.start else self.within(start, end)
        used = self._checked_use([new], [old, *replaced])
        checked(_core.remap(old.start, old.end - old.start, start, end - start))
        self._replace(old.start, old.end, [])
        self._replace(start, end, [new])
        self.used = used
        if start != old.start:
            self._note_replaced(old.start, old.end, True)
            self._note_replaced(start, end, bool(replaced))
        self._announce_code(new)

    def _announce_code(self, mapping: Mapping) -> None:
        if mapping.prot & PROT_EXEC and mapping.path and not mapping.path.endswith(" (deleted)"):
            self._observer.code_mapped(
                mapping.path, mapping.start, mapping.end - mapping.start, mapping.offset
            )

    def _note_replaced(self, start: int, end: int, was_mapped: bool) -> None:
        if self._saved:
            self._replaced.add((start, end))
        if was_mapped:
            self._observer.unmapped(start, end - start)

    def _checked_use(self, added: list[Mapping], removed: list[Mapping]) -> int:
        """What `used` will be after the change."""
        if len(self.mappings) + len(self._gaps) >= self._most_areas:
            raise SyscallError(errno.ENOMEM)
        used = self.used + _counted_size(added) - _counted_size(removed)
        if used > self.used and used > self.own_limit:
            raise SyscallError(errno.ENOMEM)
        if used > self.used and self.limit is not None and used > self.limit:
            raise MemoryLimitReached
        return used

    def _replace(self, start: int, end: int, parts: list[Mapping]) -> None:
        first, last = self._span(start - 1, end + 1)  # with the neighbours that touch the range
        old = self.mappings[first:last]
        if old and old[0].start < start:
            parts = [old[0].clipped(0, start), *parts]
        if old and old[-1].end > end:
            parts = [*parts, old[-1].clipped(end, old[-1].end)]
        parts = _merged(parts)
        floor = self.mappings[first - 1].end if first else 0
        ceiling = self._starts[last] if last < len(self._starts) else _core.HEAP_START
        for gap in _gaps_around(old, floor, ceiling):
            del self._gaps[bisect_left(self._gaps, gap)]
        for gap in _gaps_around(parts, floor, ceiling):
            insort(self._gaps, gap)
        self.mappings[first:last] = parts
        self._starts[first:last] = [part.start for part in parts]
        self._is_changed = True

    def snapshot(self) -> MemoryState:
        self._saved = MemoryState(self.mappings[:], self._starts[:], self._gaps[:], self.used, self.brk)
        self._replaced.clear()
        self._is_changed = False
        return self._saved

    def restore(self, state: MemoryState) -> None:
        """Puts back the list; the core puts back the memory itself."""
        self.brk = state.brk
        if not self._is_changed:
            return
        self.mappings[:], self._starts[:], self._gaps[:], self.used = state[:4]
        for start, end in self._replaced:
            self._observer.unmapped(start, end - start)
        for start, end in self._replaced:
            for part in self.within(start, end):
                self._announce_code(part)
        self._replaced.clear()
        self._is_changed = False


def _host_area_limit() -> int:
    try:
        with open("/proc/sys/vm/max_map_count", "rb", buffering=0) as file:
            return int(file.read())
    except OSError:
        return 65530


def _counted_size(parts: list[Mapping]) -> int:
    size = 0
    for part in parts:
        if part.prot and part.label != "[stack]":
            size += part.end - part.start
    return size


def _merged(parts: list[Mapping]) -> list[Mapping]:
    merged = parts[:1]
    for part in parts[1:]:
        if merged[-1].is_continued_by(part):
            merged[-1] = Mapping(merged[-1].start, part.end, *merged[-1][2:])
        else:
            merged.append(part)
    return merged


def _gaps_around(parts: list[Mapping], floor: int, ceiling: int) -> list[tuple[int, int]]:
    gaps = []
    for part in (*parts, Mapping(ceiling, ceiling, 0)):
        if floor < part.start:
            start, end = max(floor, _AREA_START), min(part.start, _AREA_END)
            if start < end:
                gaps.append((end - start, start))
        floor = part.end
    return gaps
