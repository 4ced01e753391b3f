"""Packs what Python hands to the C core."""

import struct

from .protocol import RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP

REGISTER_OF_DWARF = (RAX, RDX, RCX, RBX, RSI, RDI, RBP, RSP, *range(8, 16))
ARGUMENT_REGISTERS = (RDI, RSI, RDX, RCX, 8, 9)


def words(*values: int) -> bytes:
    return struct.pack(f"={len(values)}q", *values)
