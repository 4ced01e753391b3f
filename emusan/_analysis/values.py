"""Values as linear forms: a constant plus multiples of symbols, each made by one instruction or merge."""

from __future__ import annotations

from typing import Final, Literal, final

from emusan._loader.encoding import signed64
from emusan._loader.types import Type
from emusan._shadow_runtime.protocol import NO_REGISTER

Kind = Literal[
    "argument",
    "load",
    "call",
    "number",  # no pointer: it came of 32-bit or non-linear arithmetic
    "computed",  # perhaps a pointer, such as one that was aligned
    "unknown",  # whatever a register held
    "merge",  # a phi
    "offset",  # how far a merge is from what its inputs have in common
    "variable",  # what unoptimised code has assigned to a pointer variable
    "frame",  # the address `place` in the frame
    "image",  # the address `place` in the image
    "thread",  # the thread pointer, below which the program's thread-local variables lie
]
# The kinds that are a variable's address once a constant is added.
FIXED_PLACES: Final = ("frame", "image", "thread")
_MOST_SUBSTITUTIONS: Final = 1 << 20
_MOST_COMPARED: Final = 12  # values, before hashing them is quicker
_NO_INPUTS: Final[list[Value | None]] = []


@final
class _Counter:
    def __init__(self) -> None:
        self.count = 0


_symbols: Final = _Counter()


@final
class Symbol:
    """It is in `register` before the instruction at `pc`, or after it if `after` is the next address."""

    def __init__(
        self, kind: Kind, pc: int = 0, register: int = NO_REGISTER, after: int = 0, place: int = 0
    ) -> None:
        self.number = _symbols.count
        _symbols.count += 1
        self.kind: Kind = kind
        self.pc = pc
        self.register = register
        self.after = after
        self.place = place
        self.type: Type | None = None  # as the source declares it
        self.slot: int | None = None  # a stack slot that has held it
        self.inputs = _NO_INPUTS  # of a merge or a variable
        self.definition: Value | None = None  # of a merge that turned out to be no new value
        self.stride = 1  # it is a multiple of this
        self.is_loop = False
        self.is_irregular = False  # it may stand for a choice between members
        self.is_biased = False  # a constant was taken from it, which may since have been folded away

    @property
    def value(self) -> Value:
        """Kept in the symbol, it would make each a cycle for the garbage collector to find."""
        return Value(0, ((self, 1),))

    def release(self) -> None:
        """Merges in loops refer to each other, and would wait for the garbage collector's search."""
        self.inputs, self.definition = _NO_INPUTS, None

    def __repr__(self) -> str:
        return f"{self.kind}#{self.number}"


# Each symbol with its coefficient, in the order of the symbols' numbers.
Terms = tuple[tuple[Symbol, int], ...]
NO_TERMS: Final[Terms] = ()


@final
class Value:
    """It never changes. Its numbers wrap at 64 bits."""

    def __init__(self, constant: int, terms: Terms = NO_TERMS) -> None:
        self.constant = constant
        self.terms = terms

    def equals(self, other: Value) -> bool:
        return self is other or (self.constant == other.constant and are_equal(self.terms, other.terms))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Value) and self.equals(other)

    def __hash__(self) -> int:
        total = self.constant & 0xFFFFFFFF
        for symbol, _ in self.terms:
            total += symbol.number
        return total

    def __repr__(self) -> str:
        return f"Value({self.constant}, {self.terms})"

    def coefficient_of(self, sought: Symbol) -> int:
        """By halving, since each `if (...) p += n` of a function adds a term."""
        low, high = 0, len(self.terms)
        while low < high:
            middle = (low + high) >> 1
            symbol, coefficient = self.terms[middle]
            if symbol is sought:
                return coefficient
            if symbol.number < sought.number:
                low = middle + 1
            else:
                high = middle
        return 0

    def plus(self, constant: int) -> Value:
        return Value(signed64(self.constant + constant), self.terms) if constant else self


ZERO: Final = Value(0)


def are_equal(a: Terms, b: Terms) -> bool:
    return a is b or (len(a) == len(b) and (not a or (a[0][0] is b[0][0] and a == b)))


def add(a: Value, b: Value, factor: int = 1) -> Value:
    """a + factor * b"""
    constant = signed64(a.constant + factor * b.constant)
    if not b.terms:
        return Value(constant, a.terms)
    if not a.terms and factor == 1:
        return Value(constant, b.terms)
    terms, others, taken = list[tuple[Symbol, int]](), a.terms, 0
    for symbol, coefficient in b.terms:
        coefficient *= factor
        while taken < len(others) and others[taken][0].number <= symbol.number:
            if others[taken][0] is symbol:
                coefficient += others[taken][1]
            else:
                terms.append(others[taken])
            taken += 1
        if coefficient := signed64(coefficient):
            terms.append((symbol, coefficient))
    if taken < len(others):
        terms += others[taken:]
    return Value(constant, tuple(terms))


def expanded(value: Value) -> Value:
    """With each symbol that has a definition replaced by it. The same object if there is none."""
    for _ in range(_MOST_SUBSTITUTIONS):
        for symbol, coefficient in value.terms:
            if (definition := symbol.definition) is not None:
                if len(value.terms) == 1 and coefficient == 1:
                    value = definition.plus(value.constant)
                else:
                    value = add(add(value, symbol.value, -coefficient), definition, coefficient)
                break
        else:
            return value
    raise RecursionError("a value is defined by itself")


def bare_symbol(value: Value | None) -> Symbol | None:
    """If the value is just that."""
    if value is None or value.constant or len(value.terms) != 1:
        return None
    symbol, coefficient = value.terms[0]
    return symbol if coefficient == 1 else None


def distinct(values: list[Value | None]) -> list[Value]:
    """In their order, and without None."""
    found: list[Value] = []
    for value in values:
        if value is not None and not _is_among(value, found):
            if len(found) == _MOST_COMPARED:
                return list({each: None for each in values if each is not None})
            found.append(value)
    return found


def _is_among(value: Value, others: list[Value]) -> bool:
    return any(value.equals(each) for each in others)
