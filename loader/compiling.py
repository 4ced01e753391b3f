"""What the modules in compiled_modules.txt need from one that is never compiled."""

import functools
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")


class Remembers:
    """A compiled class has room for `remembered` and `lazy` attributes only if it has such a base."""


class remembered(Generic[_T]):
    """In place of cached_property, which mypyc turns into a property that remembers nothing."""

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute = compute
        self._name = compute.__name__

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = self._compute(instance)
        setattr(instance, self._name, value)
        return value


def recursive(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Makes its calls count towards Python's recursion limit. Compiled, they could overflow the stack."""

    @functools.wraps(function)
    def counted(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        return function(*args, **kwargs)

    return counted
