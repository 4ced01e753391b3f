"""Attributes that are read from DWARF on first use."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .errors import reports_damage

_T = TypeVar("_T")


class lazy(Generic[_T]):
    """Like cached_property, but damage, or a value that depends on itself, is a DebugInfoError."""

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute = compute
        self._name = compute.__name__
        self._in_progress: set[int] = set()
        self.__doc__ = compute.__doc__

    @reports_damage("DWARF")
    def __get__(self, instance: object, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        if id(instance) in self._in_progress:
            raise ValueError("an entry is defined in terms of itself")
        self._in_progress.add(id(instance))
        try:
            value = self._compute(instance)
        finally:
            self._in_progress.discard(id(instance))
        setattr(instance, self._name, value)
        return value
