"""Formats the text of VALGRIND_PRINTF from the guest's memory."""

import mmap
import re
import struct

from emusan._shadow_runtime import _core

_CONVERSION = re.compile(rb"%([-+ #0]*)[,']?(\*|\d*)(?:\.(\*|\d*))?(hh|h|ll|l|z|j|t|)([diuoxXpcsfFeEgG%])")
_BITS = {b"hh": 8, b"h": 16, b"": 32}
_LONGEST_TEXT = 1 << 16
# Where a va_list's general and vector registers end, in its register save area.
_GENERAL_END, _VECTOR_END = 48, 176


def _read(address: int, size: int) -> bytes:
    """As much as there is."""
    size = _core.accessible(address, size, mmap.PROT_READ)
    return _core.read(address, size) if size else b""


def _string(address: int) -> bytes:
    return _read(address, _LONGEST_TEXT).partition(b"\0")[0] if address else b"(null)"


class _Arguments:
    """A va_list of the System V ABI."""

    def __init__(self, address: int) -> None:
        fields = struct.unpack("<IIQQ", _read(address, 24).ljust(24, b"\0"))
        self._general, self._vector, self._stack, self._saved = fields

    def _next(self, is_vector: bool) -> bytes:
        if is_vector and self._vector < _VECTOR_END:
            address, self._vector = self._saved + self._vector, self._vector + 16
        elif not is_vector and self._general < _GENERAL_END:
            address, self._general = self._saved + self._general, self._general + 8
        else:
            address, self._stack = self._stack, self._stack + 8
        return _read(address, 8).ljust(8, b"\0")

    def integer(self, bits: int = 64, is_signed: bool = False) -> int:
        return int.from_bytes(self._next(False)[: bits // 8], "little", signed=is_signed)

    def double(self) -> float:
        return float(struct.unpack("<d", self._next(True))[0])

    def width(self, given: bytes) -> int:
        width = self.integer(32, True) if given == b"*" else int(given[:9] or 0)
        return max(min(width, _LONGEST_TEXT), -_LONGEST_TEXT)


def _converted(conversion: re.Match[bytes], arguments: _Arguments) -> bytes:
    flags, width, precision, length, letter = conversion.groups()
    if letter == b"%":
        return letter
    start = b"%" + flags + (b"%d" % number if (number := arguments.width(width)) else b"")
    if precision is not None and (number := arguments.width(precision)) >= 0:
        start += b".%d" % number
    if letter == b"s":
        return (start + letter) % _string(arguments.integer())
    if letter == b"c":
        return (start + letter) % arguments.integer(8)
    if letter == b"p":
        return (start + b"s") % (b"%#x" % arguments.integer())
    if letter in b"fFeEgG":
        return (start + letter) % arguments.double()
    return (start + letter) % arguments.integer(_BITS.get(length, 64), letter in b"di")


def formatted(format_address: int, va_list: int) -> bytes:
    """A conversion that is not known stays as it is."""
    arguments = _Arguments(va_list)
    return _CONVERSION.sub(lambda conversion: _converted(conversion, arguments), _string(format_address))
