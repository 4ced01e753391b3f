"""The only exceptions that leave this package."""

import functools
import struct
from collections.abc import Callable
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")


class ElfError(Exception):
    """A file cannot be read, or is not an x86-64 program or library."""


class DebugInfoError(Exception):
    """Debug information or an unwind table is damaged, or a file that holds it is missing."""


# The readers index and unpack without checking first, so these are how damage shows.
SIGNS_OF_DAMAGE = (
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
    struct.error,
)


def as_damage(what: str, error: Exception) -> DebugInfoError:
    detail = str(error) if type(error) is ValueError else "bad offset, size or code"
    return DebugInfoError(f"damaged {what}: {detail}")


def reports_damage(what: str) -> Callable[[Callable[_P, _T]], Callable[_P, _T]]:
    """Marks an entry point: whatever bad data makes it raise comes out as DebugInfoError."""

    def decorate(function: Callable[_P, _T]) -> Callable[_P, _T]:
        @functools.wraps(function)
        def guarded(*args: _P.args, **kwargs: _P.kwargs) -> _T:
            try:
                return function(*args, **kwargs)
            except SIGNS_OF_DAMAGE as error:
                raise as_damage(what, error) from error

        return guarded

    return decorate
