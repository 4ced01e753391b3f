"""Converts between Python values and the bytes of C objects."""

import math
import operator
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from emusan._fuzz.c_types import is_byte, is_integral, size_of
from emusan._loader.types import Member, Type

BYTES_LIKE = (bytes, bytearray, memoryview)
# Makes an object for a pointer of this type to point to, and returns its address.
Placer = Callable[[Type, Any], int]

_FLOATS = {2: struct.Struct("<e"), 4: struct.Struct("<f"), 8: struct.Struct("<d")}
_EXTENDED = struct.Struct("<QH6x")
_EXTENDED_BIAS, _EXTENDED_SPECIAL, _EXTENDED_SIGN = 16383, 0x7FFF, 0x8000


def is_extended(kind: Type) -> bool:
    return kind.kind == "float" and kind.name in ("long double", "_Float64x", "__float80")


def fields(kind: Type, start: int = 0) -> Iterator[tuple[str, int, Member]]:
    """The name and offset of each member, seeing through bases and anonymous members."""
    for member in kind.members:
        if member.offset is None or member.is_artificial:
            continue
        if member.name is None:
            yield from fields(member.type, start + member.offset)
        else:
            yield member.name, start + member.offset, member


def decode(kind: Type, data: bytes) -> Any:
    if kind.kind == "bool":
        return any(data)
    if is_integral(kind) or kind.kind == "pointer":
        return int.from_bytes(data, "little", signed=kind.is_signed)
    if is_extended(kind):
        return _decode_extended(data)
    if kind.kind == "float" and len(data) in _FLOATS:
        return _FLOATS[len(data)].unpack(data)[0]
    if kind.kind == "array" and kind.target and kind.target.size and not is_byte(kind.target):
        step = kind.target.size
        return [decode(kind.target, data[at : at + step]) for at in range(0, len(data), step)]
    if kind.kind in ("struct", "union"):
        return {name: _decode_member(member, data, at) for name, at, member in fields(kind)}
    return None if kind.kind == "void" else data


def _extent(member: Member) -> int:
    return (member.bit_offset + member.bit_size + 7) // 8 if member.bit_size else member.type.size or 0


def _decode_member(member: Member, data: bytes, at: int) -> Any:
    data = data[at : at + _extent(member)]
    if not member.bit_size:
        return decode(member.type, data)
    value = int.from_bytes(data, "little") >> member.bit_offset & (1 << member.bit_size) - 1
    sign = 1 << member.bit_size - 1 if member.type.is_signed else 0
    return bool(value) if member.type.kind == "bool" else (value ^ sign) - sign


def encode(kind: Type, value: Any, place: Placer, before: bytes | None = None) -> bytes:
    """Members that a dict leaves out keep their bytes in `before`, or are zero."""
    size = size_of(kind)
    if kind.kind == "pointer" and not hasattr(value, "__index__"):
        value = 0 if value is None else place(kind, value)
    if is_integral(kind) or kind.kind == "pointer":
        return _bits(kind, value, 8 * size).to_bytes(size, "little")
    if isinstance(value, str) and kind.kind == "array" and is_byte(kind.target):
        value = value.encode(errors="surrogateescape") + b"\0"
    if isinstance(value, BYTES_LIKE):
        if len(data := bytes(value)) > size or (len(data) < size and kind.kind != "array"):
            raise ValueError(f"{kind.name} has {size} bytes, not {len(data)}")
        return data.ljust(size, b"\0")
    if kind.kind == "float" and isinstance(value, int | float) and (size in _FLOATS or is_extended(kind)):
        return _FLOATS[size].pack(value) if size in _FLOATS else _encode_extended(value)
    if kind.kind == "array" and kind.target and isinstance(value, Sequence) and not isinstance(value, str):
        if len(value) > (kind.count or 0):
            raise ValueError(f"{len(value)} elements do not fit in {kind.name}")
        return b"".join(encode(kind.target, item, place) for item in value).ljust(size, b"\0")
    if kind.kind in ("struct", "union") and isinstance(value, Mapping):
        return _encode_members(kind, value, place, bytearray(before or size))
    raise _mismatch(kind, value)


def _mismatch(kind: Type, value: object) -> TypeError:
    return TypeError(f"cannot convert {type(value).__name__} to {kind.name}")


def _bits(kind: Type, value: Any, width: int) -> int:
    """As in C, -1 is a good unsigned number and 255 a good char. Anything wider is refused."""
    if is_byte(kind) and isinstance(value, bytes | str) and len(value) == 1:
        value = ord(value)
    if not hasattr(value, "__index__"):
        raise _mismatch(kind, value)
    number = operator.index(value)
    if kind.kind == "bool":
        return int(number != 0)
    if not -(1 << width - 1) <= number < 1 << width:
        raise OverflowError(f"{number} does not fit in {kind.name} ({width} bits)")
    return number & (1 << width) - 1


def _encode_members(kind: Type, values: Mapping[str, Any], place: Placer, data: bytearray) -> bytes:
    members = {name: (at, member) for name, at, member in fields(kind)}
    for name, value in values.items():
        if name not in members:
            raise ValueError(f"{kind.name} has no member {name!r}; it has {', '.join(members) or 'none'}")
        at, member = members[name]
        before = bytes(data[at : at + _extent(member)])
        if member.bit_size:
            others = int.from_bytes(before, "little") & ~((1 << member.bit_size) - 1 << member.bit_offset)
            bits = _bits(member.type, value, member.bit_size) << member.bit_offset
            data[at : at + len(before)] = (others | bits).to_bytes(len(before), "little")
        elif member.type.size is not None or len(value):  # a flexible array reads as empty
            data[at : at + len(before)] = encode(member.type, value, place, before)
    return bytes(data)


def _decode_extended(data: bytes) -> float:
    mantissa, head = _EXTENDED.unpack(data)
    exponent = head & _EXTENDED_SPECIAL
    try:
        magnitude = math.ldexp(mantissa, exponent - _EXTENDED_BIAS - 63)
    except OverflowError:
        magnitude = math.nan if exponent == _EXTENDED_SPECIAL and mantissa != 1 << 63 else math.inf
    return -magnitude if head & _EXTENDED_SIGN else magnitude


def _encode_extended(value: float) -> bytes:
    sign = _EXTENDED_SIGN if math.copysign(1, value) < 0 else 0
    if not math.isfinite(value):
        return _EXTENDED.pack(3 << 62 if math.isnan(value) else 1 << 63, sign | _EXTENDED_SPECIAL)
    fraction, exponent = math.frexp(abs(value))
    return _EXTENDED.pack(int(fraction * 2**64), sign | (exponent - 1 + _EXTENDED_BIAS if value else 0))
