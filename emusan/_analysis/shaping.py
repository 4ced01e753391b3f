"""Turns DWARF types into the shapes that the checks use."""

from typing import Final, final

from emusan._loader.compiling import recursive
from emusan._loader.types import Type
from emusan._shadow_runtime.shapes import BYTES, Kind, Part, Record, Shape

from .members import Complete, is_array, is_bytes

_SCALARS: Final[dict[str, Kind]] = {
    "integer": "integer",
    "bool": "integer",
    "enum": "integer",
    "float": "float",
    "pointer": "pointer",
}
_LONGEST_NAME: Final = 400
# libstdc++'s room for the value of a container's node, or of make_shared. It holds nothing else.
_ROOM_FOR_ARGUMENT: Final = ("__gnu_cxx::__aligned_buffer<", "__gnu_cxx::__aligned_membuf<")

_WIDEST_BIT_FIELD: Final = 128


class Shaper:
    def __init__(self, complete: Complete) -> None:
        self.asked: dict[Type, None] = {}  # in order, since it was last cleared
        self._complete = complete
        self._shapes: dict[object, Shape] = {}

    def shape_of(self, declared: Type) -> Shape:
        declared = self._complete(declared)
        key = declared.layout_key
        self.asked[declared] = None
        if key not in self._shapes:
            self._shapes[key] = self._convert(declared)
        return self._shapes[key]

    @recursive
    def _convert(self, declared: Type) -> Shape:
        name, size = declared.name[:_LONGEST_NAME], declared.size or 0
        held = declared.template_argument if name.startswith(_ROOM_FOR_ARGUMENT) else None
        if held and self._complete(held).size == size:
            return self.shape_of(held)
        if is_array(declared) and declared.target:
            element = self.shape_of(declared.target)
            return Shape("array", name, element.size * (declared.count or 0), element, declared.count)
        if declared.kind in ("struct", "union") and declared.is_complete and name != "max_align_t":
            kind: Kind = "struct" if declared.kind == "struct" else "union"
            return Shape(kind, name, size, parts=self._parts(declared), is_cxx=declared.is_cxx)
        if declared.is_vector and declared.target:
            return Shape("opaque", name, size, count=declared.count, lane=self.shape_of(declared.target).kind)
        if declared.kind == "other" and name.startswith("complex"):
            return Shape("opaque", name, size, lane="complex")
        return Shape("bytes" if is_bytes(declared) else _SCALARS.get(declared.kind, "opaque"), name, size)

    def _parts(self, declared: Type) -> list[Part]:
        parts = []
        for member in declared.members:
            shape, start = self.shape_of(member.type), member.offset or 0
            if not shape.innermost.size and shape.innermost.kind == "opaque":
                # A class that this unit only declares takes up what room there is.
                later = (each.offset for each in declared.members if each.offset and each.offset > start)
                shape = Shape("opaque", shape.name, max(min(later, default=declared.size or 0) - start, 0))
            bit_field_size = (member.bit_offset + member.bit_size + 7) // 8 if member.bit_size else 0
            mask = (1 << min(member.bit_size, _WIDEST_BIT_FIELD)) - 1 << member.bit_offset
            parts.append(Part(member.name, member.offset, shape, member.is_base, bit_field_size, mask))
        return parts


@final
class TypeIndexes:
    """Numbers the types that one function's sites name. Their shapes are added to `records`."""

    def __init__(self, shaper: Shaper, records: dict[str, Record], are_checked: bool) -> None:
        self.keys = {"": 0}
        self._shaper, self._records, self._are_checked = shaper, records, are_checked
        self._indexes: dict[Type, int] = {}

    def index_of(self, declared: Type | None) -> int:
        if declared is None or not self._are_checked:
            return 0
        index = self._indexes.get(declared)
        if index is None:
            index = self._indexes[declared] = self._new_index(self._shaper.shape_of(declared))
        return index

    def _new_index(self, shape: Shape) -> int:
        if not shape.size or shape.kind == "opaque":
            return 0
        key = BYTES.key if shape.kind == "bytes" else shape.store(self._records)
        return self.keys.setdefault(key, len(self.keys))
