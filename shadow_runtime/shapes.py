"""Types as the checks see them: what lies at each offset.

All pointers are alike here, so a shape holds no other by reference and is known by a digest of its content.
Equal types of different units and libraries thus come out as one shape.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

from .protocol import TYPE_BITS, TYPE_BUFFER, TYPE_BYTES, TYPE_STRING, UNTYPED

# "bytes" are the character types. Nothing is known of what an "opaque" type holds.
Kind = Literal["bytes", "integer", "float", "pointer", "array", "struct", "union", "opaque"]
Record = list[Any]  # a shape as JSON, with keys in place of other shapes


class Part(NamedTuple):
    name: str | None
    offset: int | None  # None for a virtual base
    shape: Shape
    is_base: bool = False
    bit_field_size: int = 0  # the bytes that a bit-field touches
    bit_mask: int = 0  # its bits in those bytes

    @property
    def size(self) -> int:
        return self.bit_field_size or self.shape.size


class Shape:
    __slots__ = ("count", "element", "is_cxx", "key", "kind", "lane", "name", "parts", "size")

    def __init__(
        self,
        kind: Kind,
        name: str,
        size: int,
        element: Shape | None = None,
        count: int | None = None,
        parts: Sequence[Part] = (),
        is_cxx: bool = False,
        key: str = "",
        lane: str = "",
    ) -> None:
        """An opaque vector has the kind of its `count` numbers as its `lane`, or else "complex"."""
        self.kind, self.name, self.size, self.lane = kind, name, size, lane
        self.element, self.count, self.parts, self.is_cxx = element, count, tuple(parts), is_cxx
        self.key = key or hashlib.blake2b(ascii(self.record()).encode(), digest_size=9).hexdigest()

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"

    def record(self) -> Record:
        parts = [[*part[:2], part.shape.key, *part[3:]] for part in self.parts]
        return [
            self.kind,
            self.name,
            self.size,
            self.element and self.element.key,
            self.count,
            parts,
            self.is_cxx,
            self.lane,
        ]

    @property
    def is_scalar(self) -> bool:
        return self.kind in ("bytes", "integer", "float", "pointer")

    @property
    def innermost(self) -> Shape:
        """What an array of any number of dimensions holds; otherwise the shape itself."""
        return self.element.innermost if self.element else self

    def store(self, records: dict[str, Record]) -> str:
        """Adds this shape and all that it holds to the records, and returns its key."""
        if self.key not in records:
            for inner in (self.element, *(part.shape for part in self.parts)):
                if inner:
                    inner.store(records)
            records[self.key] = self.record()
        return self.key


def copy_records(keys: Iterable[str | None], source: dict[str, Record], target: dict[str, Record]) -> None:
    """Those of the shapes, and of all that they hold."""
    for key in keys:
        if key and key in source and key not in target:
            _, _, _, element, _, parts, *_ = target[key] = source[key]
            copy_records([element, *(part[2] for part in parts)], source, target)


def array_of(element: Shape, count: int | None) -> Shape:
    head, bracket, tail = element.name.partition("[") if element.element else (element.name, "", "")
    name = f"{head}[{'' if count is None else count}]{bracket}{tail}"
    return Shape("array", name, element.size * (count or 0), element, count)


BYTES = Shape("bytes", "char", 1, key="bytes")
FREE = Shape("opaque", "FREE", 0, key="free")


class ShapeTable:
    """Gives shapes the small ids that META holds. A shape is built from its record on first use."""

    def __init__(self) -> None:
        self._ids = {"": UNTYPED, BYTES.key: TYPE_BYTES}
        self._sources: list[tuple[str, dict[str, Record]]] = [("", {})] * (TYPE_STRING + 1)
        self._shapes = {"": BYTES, BYTES.key: BYTES}

    def id_of(self, key: str, records: dict[str, Record]) -> int:
        if key not in self._ids:
            if len(self._sources) == 1 << TYPE_BITS:
                return UNTYPED
            self._ids[key] = len(self._sources)
            self._sources.append((key, records))
        return self._ids[key]

    def id_within(self, number: int, key: str) -> int:
        """Of a shape that the one with this id holds."""
        return self.id_of(key, self._sources[number][1])

    def add(self, shape: Shape) -> int:
        records: dict[str, Record] = {}
        return self.id_of(shape.store(records), records)

    def key_of(self, number: int) -> str:
        """Empty for the ids that have a fixed meaning, and for one that the guest has forged."""
        return self._sources[number][0] if number < len(self._sources) else ""

    def __getitem__(self, number: int) -> Shape:
        """Untyped memory, and an id that the guest has forged, are bytes."""
        is_known = max(TYPE_BUFFER, TYPE_STRING) < number < len(self._sources)
        return self._build(*self._sources[number]) if is_known else BYTES

    def _build(self, key: str, records: dict[str, Record]) -> Shape:
        if key not in self._shapes:
            kind, name, size, element, count, parts, is_cxx, lane = records[key]
            built = [Part(part[0], part[1], self._build(part[2], records), *part[3:]) for part in parts]
            inner = self._build(element, records) if element else None
            self._shapes[key] = Shape(kind, name, size, inner, count, built, is_cxx, key, lane)
        return self._shapes[key]
