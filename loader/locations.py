"""Where a variable is. Registers have their DWARF numbers."""

from dataclasses import dataclass

CFA = -1  # a pseudo-register: the stack pointer's value just before the call


@dataclass(frozen=True, slots=True)
class InRegister:
    register: int


@dataclass(frozen=True, slots=True)
class InMemory:
    """The variable lives at register + offset."""

    register: int
    offset: int


@dataclass(frozen=True, slots=True)
class Indirect:
    """The variable lives at *(register + offset)."""

    register: int
    offset: int


@dataclass(frozen=True, slots=True)
class ValueOf:
    """The variable's value is register + offset."""

    register: int
    offset: int


@dataclass(frozen=True, slots=True)
class AtAddress:
    address: int


@dataclass(frozen=True, slots=True)
class ThreadLocal:
    """The variable lives at this offset in its image's TLS block."""

    offset: int


@dataclass(frozen=True, slots=True)
class Pieces:
    """Parts of the variable, each as (byte offset, size, where it is if known)."""

    pieces: tuple[tuple[int, int, "Location | None"], ...]


Location = InRegister | InMemory | Indirect | ValueOf | AtAddress | ThreadLocal | Pieces
Range = tuple[int, int]  # the code from low up to, but not including, high
LocationList = list[tuple[int, int, Location]]
