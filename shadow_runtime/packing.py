"""Packs what Python hands to the C core."""

import struct

from .protocol import RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP

REGISTER_OF_DWARF = (RAX, RDX, RCX, RBX, RSI, RDI, RBP, RSP, *range(8, 16))


def words(*values: int) -> bytes:
    return struct.pack(f"={len(values)}q", *values)
