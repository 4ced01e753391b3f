"""The analysis makes and copies millions of named tuples, which the standard library does slowly."""

from typing import Any, TypeVar

from ._inner_loops import equip

_Class = TypeVar("_Class", bound=type[tuple[Any, ...]])


def quick(record: _Class) -> _Class:
    """Marks a NamedTuple. It behaves as before."""
    fields, defaults = vars(record)["_fields"], vars(record)["_field_defaults"]
    equip({name: index for index, name in enumerate(fields)}, tuple(defaults.values()), record)
    return record
