"""The table from system call numbers to the functions that carry them out."""

from collections.abc import Callable
from typing import TypeVar

from ..numbers import GUEST_NUMBERS

# Called with the process and the six argument registers. Returns the value for rax, or None if the thread
# now waits or already has its registers. May raise SyscallError, OSError or GuestFault.
Handler = Callable[..., int | None]
_H = TypeVar("_H", bound=Handler)

HANDLERS: dict[int, Handler] = {}
BY_NAME: dict[str, Handler] = {}


def register(name: str, handler: Handler) -> None:
    HANDLERS[GUEST_NUMBERS[name]] = BY_NAME[name] = handler


def syscall(handler: _H) -> _H:
    """Registers a function named sys_NAME."""
    register(handler.__name__.removeprefix("sys_"), handler)
    return handler


def register_constant(result: int, names: str) -> None:
    for name in names.split():
        register(name, lambda *_: result)
