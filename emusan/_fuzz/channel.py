"""Messages between a Harness and its worker, which take turns to speak."""

import os
import pickle
import struct
from typing import Any

_LENGTH = struct.Struct("<Q")
_PIPE_CAPACITY = 1 << 16


def pack(message: object) -> bytes:
    body = pickle.dumps(message)
    return _LENGTH.pack(len(body)) + body


def send(fd: int, packed: bytes) -> None:
    """Raises BrokenPipeError if the other side has gone."""
    sent = os.write(fd, packed)
    while sent < len(packed):
        sent += os.write(fd, memoryview(packed)[sent:])


def receive(fd: int) -> Any:
    """Raises EOFError if the other side has gone."""
    data = os.read(fd, _PIPE_CAPACITY)
    if not data:
        raise EOFError
    if (missing := _LENGTH.size + _LENGTH.unpack_from(data)[0] - len(data)) > 0:
        parts = [data]
        while missing:
            parts.append(os.read(fd, min(missing, _PIPE_CAPACITY)))
            if not parts[-1]:
                raise EOFError
            missing -= len(parts[-1])
        data = b"".join(parts)
    return pickle.loads(data[_LENGTH.size :])
