"""C and C++ types, with typedefs and qualifiers stripped."""

from __future__ import annotations

from typing import Literal, NamedTuple

Kind = Literal[
    "void", "integer", "float", "bool", "enum", "pointer", "array", "struct", "union", "function", "other"
]


class Member(NamedTuple):
    name: str | None  # None for a base class, or an anonymous struct or union
    offset: int | None  # in bytes; None for a virtual base. For a bit-field, the byte with its first bit.
    type: Type
    bit_size: int = 0  # 0 unless a bit-field
    bit_offset: int = 0  # from `offset`: 0 to 7
    is_base: bool = False
    is_virtual_base: bool = False
    vbase_offset_slot: int | None = (
        None  # the negative offset in the vtable that holds a virtual base's offset
    )
    is_artificial: bool = False


class Type:
    """Compares by identity, with one object for each DWARF entry.

    A type from a file reads its attributes on first use, so any of them may raise DebugInfoError.
    No such type contains itself by value, and no chain of `target`s is endless.
    """

    kind: Kind
    name: str  # "int", "ns::Foo<int>", "char *", "int[3]"
    size: int | None
    is_signed = False
    is_cxx = False
    is_complete = True  # False for a struct, union or enum that is only declared
    is_self_contained = False  # it is known that it holds no class that is only declared
    digest = 0  # of its name and layout; the same in every unit and build
    whereabouts: tuple[str, str, int] | None = None  # of a struct's definition, for DebugInfo.has_struct
    is_anonymous = False  # then `name` is that of its typedef, if it has one
    is_vector = False  # a SIMD array
    is_reference = False  # a pointer that the source writes as & or &&
    is_variadic = False
    target: Type | None = None  # what is pointed to, an array's element, or a function's result
    count: int | None = None  # of an array's elements; None if flexible or variable
    members: tuple[Member, ...] = ()  # bases and non-static data members
    parameters: tuple[Type, ...] = ()
    template_argument: Type | None = None  # a class's first that is a type

    def __init__(self, kind: Kind, name: str, size: int | None, **attributes: object) -> None:
        self.kind, self.name, self.size = kind, name, size
        vars(self).update(attributes)

    @property
    def layout_key(self) -> object:
        """Equal for types of one name and layout, such as each unit's copy of a header's struct."""
        return self

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"


VOID = Type("void", "void", None)
