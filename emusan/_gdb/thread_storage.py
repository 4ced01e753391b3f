"""Finds a thread's copy of a thread-local variable, such as errno."""

from __future__ import annotations

import struct
from typing import TYPE_CHECKING

from emusan._linux.abi import WORD_MASK
from emusan._linux.thread import Thread
from emusan._shadow_runtime import _core

if TYPE_CHECKING:
    from emusan._session import Session

_LINK_MAP_BIAS = 0
_TCB_VECTOR = 8
_VECTOR_ENTRY_SIZE = 16
_NOT_STATIC = (0, WORD_MASK, WORD_MASK - 1)


def _word(address: int) -> int:
    return int.from_bytes(_core.read(address & WORD_MASK, 8), "little")


def _link_map_field(session: Session, link_map: int, field: str) -> int:
    """glibc tells debuggers where its private fields are, as a size in bits, a count and an offset."""
    for module in session.checker.modules:
        if module.is_runtime:
            for symbol in module.symbols.named(f"_thread_db_link_map_{field}"):
                return _word(link_map + struct.unpack("<3I", _core.read(module.bias + symbol.address, 12))[2])
    raise LookupError("the C library does not describe its link map")


def thread_local_address(session: Session, thread: Thread, link_map: int, offset: int) -> int:
    """`link_map` is the dynamic linker's record of the module, or 0. Raises LookupError or GuestFault."""
    process = session.process
    thread_pointer = thread.registers()[_core.FS_BASE]
    if not link_map or _word(link_map + _LINK_MAP_BIAS) == process.load_bias:
        program = session.checker.modules.at(process.entry)
        if not program or not (tls := program.image.tls) or not thread_pointer:
            raise LookupError("there is no thread-local storage")
        # The ABI puts the program's own block just below the thread pointer.
        padding = -(tls.address + tls.memory_size) % max(tls.align, 1)
        return thread_pointer - padding - tls.memory_size + offset
    if (distance := _link_map_field(session, link_map, "l_tls_offset")) not in _NOT_STATIC:
        return thread_pointer - distance + offset
    vector, index = _word(thread_pointer + _TCB_VECTOR), _link_map_field(session, link_map, "l_tls_modid")
    length = _word(vector - _VECTOR_ENTRY_SIZE)
    block = _word(vector + index * _VECTOR_ENTRY_SIZE) if 0 < index <= length else 0
    if block in _NOT_STATIC:
        raise LookupError("the thread has not used the library's variables yet")
    return block + offset
