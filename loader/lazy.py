"""Attributes that are read from DWARF on first use."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .errors import SIGNS_OF_DAMAGE, as_damage

_T = TypeVar("_T")


class lazy(Generic[_T]):
    """Like cached_property, but damage, or a value that depends on itself, is a DebugInfoError."""

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute = compute
        self._name = compute.__name__
        self._in_progress: list[object] = []
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        in_progress = self._in_progress
        is_circular = instance in in_progress
        in_progress.append(instance)
        try:
            if is_circular:
                raise ValueError("an entry is defined in terms of itself")
            value = self._compute(instance)
        except SIGNS_OF_DAMAGE as error:
            raise as_damage("DWARF", error) from error
        finally:
            in_progress.pop()
        setattr(instance, self._name, value)
        return value
