"""Memcheck's kinds of heap block, in the order of core/leaks/leaks.h, which defines them."""

from typing import Literal, get_args

LeakKind = Literal["definite", "indirect", "possible", "reachable"]
LEAK_KINDS: tuple[LeakKind, ...] = get_args(LeakKind)
