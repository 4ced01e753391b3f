"""Reads types from DWARF, a level at a time."""

from __future__ import annotations

from typing import Final, final

from ._dwarf import Die, holder, layout_digest, operations
from .encoding import signed64
from .errors import reports_damage
from .expressions import decode_value
from .names import own_name, plain_spelling, qualified_name
from .types import (
    DIGEST,
    MEMBERS,
    NAME,
    PARAMETERS,
    SIGN,
    SIZE,
    TARGET,
    TEMPLATE_ARGUMENT,
    VOID,
    Kind,
    Member,
    Type,
)
from .unit import Unit
from .vocabulary import CLASS_TAGS

_TRANSPARENT: Final = frozenset(
    {
        "typedef",
        "const_type",
        "volatile_type",
        "restrict_type",
        "atomic_type",
        "immutable_type",
        "template_alias",
    }
)
_POINTERS: Final = {"pointer_type": "*", "reference_type": "&", "rvalue_reference_type": "&&"}
_KINDS: Final[dict[str, Kind]] = {
    **dict.fromkeys(CLASS_TAGS, "struct"),
    **dict.fromkeys(_POINTERS, "pointer"),
    "union_type": "union",
    "enumeration_type": "enum",
    "array_type": "array",
    "subroutine_type": "function",
}
# By DW_ATE_ code: boolean, float, signed, signed_char, unsigned, unsigned_char, decimal_float, UTF.
_ENCODINGS: Final[dict[int | None, Kind]] = {
    2: "bool",
    4: "float",
    15: "float",
    **dict.fromkeys((5, 6, 7, 8, 16), "integer"),
}
_SIGNED_ENCODINGS: Final = (4, 5, 6, 15)
_MEMBERS: Final = frozenset({"member", "inheritance"})
_SUBRANGES: Final = frozenset({"subrange_type"})
_PARAMETERS: Final = frozenset({"formal_parameter", "unspecified_parameters"})
_TEMPLATE_TYPES: Final = frozenset({"template_type_param"})
_TYPEDEFS: Final = frozenset({"typedef"})
_MAX_TYPEDEFS: Final = 256
_MAX_DIMENSIONS: Final = 64
_MAX_SIZE: Final = 1 << 63
_MAX_SIGNATURE: Final = 2000
_DECLARATOR: Final = 2 * TEMPLATE_ARGUMENT
_NO_DIMENSIONS: Final[list[Die]] = []


class TypeReader:
    def __init__(self) -> None:
        self._types: dict[Die, Type] = {}
        self._typedefs: dict[Unit, dict[int, int]] = {}

    def type_of(self, die: Die) -> Type:
        """The type that an entry's DW_AT_type names."""
        target = die.reference("type")
        return VOID if target is None else self.type_at(target)

    def type_at(self, die: Die) -> Type:
        found = self._types.get(die)
        if found is None:
            found = self._types[die] = self._read(die.unit.die_at(die.offset))
        return found

    def _read(self, start: Die) -> Type:
        die: Die | None = start
        typedef = None
        for _ in range(_MAX_TYPEDEFS):
            if die is None:
                return VOID
            if "signature" in die:
                die = die.reference("signature")
            elif die.tag in _TRANSPARENT:
                typedef = die if die.tag == "typedef" else typedef
                die = die.reference("type")
            else:
                if die not in self._types:
                    self._types[die] = DwarfType(self, die)
                found = self._types[die]
                # first_typedef finds those of its own unit, but not a template's aliases for a lambda.
                if isinstance(found, DwarfType) and typedef and typedef.unit is not die.unit:
                    found.reached_by = found.reached_by or typedef
                return found
        raise ValueError("a typedef names itself")

    def first_typedef(self, die: Die) -> Die | None:
        """Searching the unit gives an anonymous type the same name however it is first reached."""
        unit = die.unit
        if unit not in self._typedefs:
            typedefs = [each for each in unit.outer_entries(_TYPEDEFS) if each.form("type") != "ref_addr"]
            self._typedefs[unit] = {
                each.raw("type"): each.offset
                for each in reversed(typedefs)
                if each.form("type").startswith("ref")
            }
        offset = self._typedefs[unit].get(die.offset)
        if offset is not None:
            return unit.die_at(offset)
        scope = die.parent()
        siblings = scope.children(_TYPEDEFS) if scope and scope is not unit.root else []
        return next((each for each in siblings if each.reference("type") is die), None)


@final
class DwarfType(Type):
    def __init__(self, reader: TypeReader, die: Die, dimensions: list[Die] | None = None) -> None:
        super().__init__(_KINDS.get(die.tag, "other"), "", None)
        self._reader = reader
        self.die = die
        self.reached_by: Die | None = None
        self.dimensions = _NO_DIMENSIONS
        self._unread = 2 * _DECLARATOR - 1
        self._being_read = 0
        self._around_name: tuple[str, ...] = ()
        self.is_cxx = die.unit.is_cxx
        if die.tag == "base_type":
            self.kind = _ENCODINGS.get(die.constant("encoding"), "other")
        elif self.kind == "pointer":
            self.is_reference = die.tag != "pointer_type"
        elif self.kind == "array":
            self.dimensions = dimensions or die.children(_SUBRANGES)
            if len(self.dimensions) > _MAX_DIMENSIONS:
                raise ValueError("an array has too many dimensions")
            self.count = constant_count(self.dimensions[0]) if self.dimensions else None
            self.is_vector = bool(die.raw("GNU_vector")) and len(self.dimensions) == 1
        elif self.kind in ("struct", "union", "enum"):
            self.is_anonymous = "name" not in holder(die.origins(), "name")
            self.is_complete = "byte_size" in die and not (die.raw("declaration") and self.kind != "enum")

    def _read(self, part: int) -> None:
        _read_guarded(self, part)

    def read_unguarded(self, part: int) -> None:
        if self._being_read & part:
            raise ValueError("an entry is defined in terms of itself")
        self._being_read |= part
        try:
            self._store(part)
        finally:
            self._being_read &= ~part
        self._unread &= ~part

    def _store(self, part: int) -> None:
        if part == NAME:
            self._name = self._read_name()
        elif part == SIZE:
            self._size = self._read_size()
        elif part == SIGN:
            self._is_signed = self._read_sign()
        elif part == DIGEST:
            self._digest = layout_digest(self.die)
        elif part == TARGET:
            self._target = self._read_target()
        elif part == MEMBERS:
            self._members = self._read_members()
        elif part == PARAMETERS:
            self._parameters = self._read_parameters()
        elif part == TEMPLATE_ARGUMENT:
            self._template_argument = next(
                map(self._reader.type_of, self.die.children(_TEMPLATE_TYPES)), None
            )
        else:
            self._around_name = self._read_declarator()

    def _read_size(self) -> int | None:
        size = self.die.constant("byte_size") if self.is_complete else None
        if self.kind == "pointer":
            size = 8
        elif self.kind == "array" and self.target and not (self.is_vector and size):
            size = None if self.count is None or self.target.size is None else self.count * self.target.size
        elif size is None and self.die.tag == "ptr_to_member_type":
            size = 16 if self._reader.type_of(self.die).kind == "function" else 8
        elif size is None and self.die.tag == "unspecified_type" and "nullptr" in self.name:
            size = 8
        if size is not None and not 0 <= size < _MAX_SIZE:
            raise ValueError("a type has an impossible size")
        return size

    @property
    def is_self_contained(self) -> bool:
        return not self.digest & 1

    @property
    def layout_key(self) -> object:
        if not self.is_self_contained or self.kind == "array":  # an inner dimension has no entry of its own
            return self
        return (self.digest, self.name) if self.is_anonymous else self.digest

    @property
    def whereabouts(self) -> tuple[str, str, int] | None:
        is_defined = self.kind in ("struct", "union") and self.is_complete
        digest = self.digest if is_defined else 0  # finds any damage to its name
        return (self.die.unit.name, own_name(self.die.origins()) or "", digest) if is_defined else None

    def _read_sign(self) -> bool:
        if self.kind == "enum" and "type" in self.die:
            return self._reader.type_of(self.die).is_signed
        return self.die.constant("encoding") in _SIGNED_ENCODINGS

    def _read_target(self) -> Type | None:
        if self.kind == "array" and len(self.dimensions) > 1:
            return DwarfType(self._reader, self.die, self.dimensions[1:])
        if self.kind not in ("pointer", "array", "function"):
            return None
        target = self._reader.type_of(self.die)
        _ = target.target  # finds a cycle now, so that callers can follow targets freely
        return target

    def _read_parameters(self) -> tuple[Type, ...]:
        children = self.die.children(_PARAMETERS) if self.kind == "function" else ()
        return tuple(self._reader.type_of(each) for each in children if each.tag == "formal_parameter")

    @property
    def is_variadic(self) -> bool:
        _ = self.parameters  # finds any damage to them
        return self.kind == "function" and any(
            die.tag != "formal_parameter" for die in self.die.children(_PARAMETERS)
        )

    def _read_members(self) -> tuple[Member, ...]:
        if self.kind not in ("struct", "union") or not self.is_complete:
            return ()
        layout_digest(self.die)  # finds a struct that contains itself
        return tuple(
            _member(die, self._reader.type_of(die))
            for die in self.die.children(_MEMBERS)
            if not die.raw("declaration") and not die.raw("external")
        )

    def _read_name(self) -> str:
        if self.kind in ("pointer", "array", "function"):
            return "".join(self._declarator).rstrip()
        if self.die.tag == "ptr_to_member_type":
            owner = self.die.reference("containing_type")
            return f"{self._reader.type_of(self.die).name} {qualified_name(owner) if owner else ''}::*"
        if self.kind not in ("struct", "union", "enum"):
            return plain_spelling(own_name([self.die]) or "(unknown type)")
        typedef = self._reader.first_typedef(self.die) or self.reached_by if self.is_anonymous else None
        return qualified_name(typedef or self.die)

    @property
    def _declarator(self) -> tuple[str, ...]:
        """The text before and after the place where a variable's name would go."""
        self._need(_DECLARATOR)
        return self._around_name

    def _read_declarator(self) -> tuple[str, ...]:
        target = self.target or VOID
        is_derived = isinstance(target, DwarfType) and target.kind in ("pointer", "array", "function")
        before, after = (
            target._declarator if isinstance(target, DwarfType) and is_derived else (target.name, "")
        )
        if self.kind == "array":
            return before, f"[{'' if self.count is None else self.count}]{after}"
        before += "" if before.endswith(("*", "&", "(", " ")) else " "
        if self.kind == "function":
            names = [each.name for each in self.parameters] + ["..."] * self.is_variadic
            return before, f"({', '.join(names)[:_MAX_SIGNATURE]}){after}"
        if target.kind in ("array", "function"):
            return f"{before}({_POINTERS[self.die.tag]}", f"){after}"
        return before + _POINTERS[self.die.tag], after


# Its calls also count towards Python's recursion limit, which compiled ones do not.
_read_guarded: Final = reports_damage("DWARF")(DwarfType.read_unguarded)


def first_index(subrange: Die) -> int:
    given = subrange.constant("lower_bound")
    return int(subrange.unit.language_family == "Fortran") if given is None else signed64(given)


def constant_count(subrange: Die) -> int | None:
    count, upper = subrange.constant("count"), subrange.constant("upper_bound")
    if count is None and upper is not None:
        count = signed64(upper) + 1 - first_index(subrange)
    return count if count is not None and 0 <= count < _MAX_SIZE else None


def _member(die: Die, member_type: Type) -> Member:
    is_base, is_artificial = die.tag == "inheritance", bool(die.raw("artificial"))
    expression = die.expression("data_member_location")
    if is_base and die.raw("virtuality"):
        slot = _vbase_offset_slot(expression or b"", die.unit)
        return Member(None, None, member_type, 0, 0, True, True, slot, is_artificial)
    offset = die.constant("data_member_location") or 0
    if expression:
        ((name, (offset,)),) = operations(expression)
        if name not in ("plus_uconst", "constu"):
            raise ValueError("a member has no constant offset")
    bit_size = die.constant("bit_size") or 0
    first_bit = 8 * offset + (die.constant("data_bit_offset") or 0)
    if (from_top := die.constant("bit_offset")) is not None:
        # The older form counts down from the most significant bit of the storage unit.
        storage = die.constant("byte_size") or member_type.size or 0
        first_bit += 8 * storage - signed64(from_top) - bit_size
    if not 0 <= first_bit < _MAX_SIZE or not 0 <= bit_size < 1 << 16:
        raise ValueError("a member has an impossible position")
    name_or_none = None if is_base else die.string("name")
    return Member(
        name_or_none,
        first_bit // 8,
        member_type,
        bit_size,
        first_bit % 8,
        is_base,
        is_artificial=is_artificial,
    )


def _vbase_offset_slot(expression: bytes, unit: Unit) -> int | None:
    """The expression starts with the object's address, and computes object + *(*object + slot)."""
    object_in_rax = b"\x70\x00"
    match decode_value(object_in_rax + expression, unit, None):
        case ("plus", _, ("load", ("plus", ("load", _, 8), int(slot)), 8)):
            return slot
    return None
