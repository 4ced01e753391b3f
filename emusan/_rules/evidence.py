"""What the types of a suspect's object and pointer say of the places in it."""

from emusan._shadow_runtime.protocol import STORAGE_CUSTOM, STORAGE_HEAP, SuspectFacts
from emusan._shadow_runtime.shapes import Part, ShapeTable
from emusan._shadow_runtime.subobjects import Subobject, is_flexible, subobjects_at, trailing_array

_BLOCKS = (STORAGE_HEAP, STORAGE_CUSTOM)


def held_at(shapes: ShapeTable, suspect: SuspectFacts, address: int) -> list[Subobject]:
    shape = shapes[suspect.object_type]
    return subobjects_at(shape, address - suspect.object_low, suspect.storage in _BLOCKS)


def held_by_static(shapes: ShapeTable, suspect: SuspectFacts) -> list[Subobject]:
    """What the pointer's own type has where the bounds begin."""
    static = shapes[suspect.type]
    return subobjects_at(static, (suspect.low - suspect.root) % (static.size or 1), True)


def innermost_member(chain: list[Subobject]) -> Part | None:
    return next((each.part for each in reversed(chain) if each.part), None)


def member_name(chain: list[Subobject]) -> str | None:
    member = innermost_member(chain)
    return member.name if member else None


def is_presumed(shapes: ShapeTable, suspect: SuspectFacts) -> bool:
    """Whether the root may be in a payload that only happens to line up with more elements."""
    shape, offset = shapes[suspect.object_type], suspect.root - suspect.object_low
    if suspect.storage not in _BLOCKS or offset < shape.size or is_flexible(shape):
        return False
    is_whole_number = (suspect.object_high - suspect.object_low) % max(shape.size, 1) == 0
    return not is_whole_number or offset == shape.size or trailing_array(shape) is not None
