"""Refuses numbers so large that the core, which adds addresses to them, would overflow."""

from typing import Final

from emusan._loader.errors import DebugInfoError

_LARGEST: Final = (1 << 62) - 1


def check_numbers(fact: object) -> None:
    if isinstance(fact, int):
        if not -_LARGEST <= fact <= _LARGEST:
            raise DebugInfoError("damaged debug info: an address or size is out of range")
    elif isinstance(fact, (list, tuple)):
        for each in fact:
            check_numbers(each)
