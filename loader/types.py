"""C and C++ types, with typedefs and qualifiers stripped."""

from __future__ import annotations

from typing import Final, Literal, NamedTuple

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


# What a type may leave to be read on first use.
NAME: Final = 1
SIZE: Final = 2
SIGN: Final = 4
DIGEST: Final = 8
TARGET: Final = 16
MEMBERS: Final = 32
PARAMETERS: Final = 64
TEMPLATE_ARGUMENT: Final = 128


class Type:
    """Compares by identity, with one object for each DWARF entry.

    A type from a file reads its properties on first use, so any of them may raise DebugInfoError.
    No such type contains itself by value, and no chain of `target`s is endless.
    """

    def __init__(
        self,
        kind: Kind,
        name: str,
        size: int | None,
        is_signed: bool = False,
        target: Type | None = None,
        count: int | None = None,
    ) -> None:
        self.kind = kind
        self.count = count  # of an array's elements; None if flexible or variable
        self.is_cxx = False
        self.is_complete = True  # False for a struct, union or enum that is only declared
        self.is_anonymous = False  # then `name` is that of its typedef, if it has one
        self.is_vector = False  # a SIMD array
        self.is_reference = False  # a pointer that the source writes as & or &&
        self._is_signed = is_signed
        self._unread = 0
        self._name = name
        self._size = size
        self._digest = 0
        self._target = target
        self._members: tuple[Member, ...] = ()
        self._parameters: tuple[Type, ...] = ()
        self._template_argument: Type | None = None

    def _read(self, part: int) -> None:
        raise NotImplementedError

    def _need(self, part: int) -> None:
        if self._unread & part:
            self._read(part)

    @property
    def name(self) -> str:
        """Such as "int", "ns::Foo<int>", "char *" or "int[3]"."""
        self._need(NAME)
        return self._name

    @property
    def size(self) -> int | None:
        self._need(SIZE)
        return self._size

    @property
    def is_signed(self) -> bool:
        self._need(SIGN)
        return self._is_signed

    @property
    def digest(self) -> int:
        """Of its name and layout; the same in every unit and build. 0 unless it is from a file."""
        self._need(DIGEST)
        return self._digest

    @property
    def target(self) -> Type | None:
        """What is pointed to, an array's element, or a function's result."""
        self._need(TARGET)
        return self._target

    @property
    def members(self) -> tuple[Member, ...]:
        """Bases and non-static data members."""
        self._need(MEMBERS)
        return self._members

    @property
    def parameters(self) -> tuple[Type, ...]:
        self._need(PARAMETERS)
        return self._parameters

    @property
    def template_argument(self) -> Type | None:
        """A class's first that is a type."""
        self._need(TEMPLATE_ARGUMENT)
        return self._template_argument

    @property
    def is_variadic(self) -> bool:
        return False

    @property
    def is_self_contained(self) -> bool:
        """Whether it is known to hold no class that is only declared."""
        return False

    @property
    def whereabouts(self) -> tuple[str, str, int] | None:
        """Of a struct's definition, for DebugInfo.has_struct."""
        return None

    @property
    def layout_key(self) -> object:
        """Equal for types of one name and layout, such as each unit's copy of a header's struct."""
        return self

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"


VOID: Final = Type("void", "void", None)
