"""DWARF's primitive encodings. Each reader returns the value and the position after it."""

import re
import struct
from typing import Final

U8, U16, U32, U64 = (struct.Struct(f"<{code}") for code in "BHIQ")
_STRING: Final = re.compile(rb"[^\0]{0,1048576}+(?=\0)")


def uleb(data: memoryview, at: int) -> tuple[int, int]:
    byte = data[at]
    if byte < 0x80:
        return byte, at + 1
    value, shift = byte & 0x7F, 7
    while shift < 140:
        at += 1
        byte = data[at]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, at + 1
        shift += 7
    raise ValueError("a number has no end")


def sleb(data: memoryview, at: int) -> tuple[int, int]:
    value, end = uleb(data, at)
    return value - (1 << 7 * (end - at)) if data[end - 1] & 0x40 else value, end


def fixed(layout: struct.Struct, data: memoryview, at: int) -> tuple[int, int]:
    return layout.unpack_from(data, at)[0], at + layout.size


def block(data: memoryview, size: int, at: int) -> tuple[bytes, int]:
    if at + size > len(data):
        raise ValueError("a block runs past the end of its section")
    return bytes(data[at : at + size]), at + size


def counted_block(data: memoryview, at: int) -> tuple[bytes, int]:
    return block(data, *uleb(data, at))


def c_string(data: memoryview, at: int) -> tuple[bytes, int]:
    match = _STRING.match(data, at)
    if match is None:
        raise ValueError("a string lies outside its section")
    return match[0], match.end() + 1


def initial_length(data: memoryview, at: int) -> tuple[struct.Struct, int, int]:
    """Returns the layout of offsets (32- or 64-bit DWARF), and where the content starts and ends."""
    length, at = fixed(U32, data, at)
    word = U32
    if length == 0xFFFFFFFF:
        word = U64
        length, at = fixed(U64, data, at)
    if at + length > len(data):
        raise ValueError("a length runs past the end of its section")
    return word, at, at + length


def signed64(value: int) -> int:
    if -(1 << 61) < value < 1 << 61:  # which compiled code can tell without making a large integer
        return value
    return (value + (1 << 63)) % (1 << 64) - (1 << 63)
