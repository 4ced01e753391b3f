"""The x87 and vector registers, laid out as the kernel saves them in a signal frame.

That is an FXSAVE image. With AVX it is the start of an XSAVE area, which the image's spare bytes describe.
"""

import struct

from emusan._shadow_runtime import _core

_FXSAVE_SIZE, _HEADER_SIZE, _HALVES_SIZE = 512, 64, 256
_XSAVE_SIZE = _FXSAVE_SIZE + _HEADER_SIZE + _HALVES_SIZE
_X87_STATE, _SSE_STATE, _AVX_STATE, _ALL_STATE = 1, 2, 4, 7
_MXCSR = slice(24, 28)
_PARTS = [(_X87_STATE, slice(0, 24)), (_X87_STATE, slice(32, 160)), (_SSE_STATE, slice(160, 416))]
# struct _fpx_sw_bytes: a magic number, the size with the closing one, the states held, and the size without.
_DESCRIPTION, _DESCRIPTION_OFFSET = struct.Struct("<4sIQI28x"), 464
_OPENING_MAGIC, _CLOSING_MAGIC = b"SXPF", b"EXPF"
_INITIAL = struct.pack("<H22xII480x", 0x37F, 0x1F80, 0xFFFF)


def reset() -> None:
    _core.set_fpu(_INITIAL)
    _core.set_upper_halves(bytes(_HALVES_SIZE))


def saved() -> bytes:
    image = _core.get_fpu()
    if not _core.has_avx():
        return image
    description = _DESCRIPTION.pack(
        _OPENING_MAGIC, _XSAVE_SIZE + len(_CLOSING_MAGIC), _ALL_STATE, _XSAVE_SIZE
    )
    header = _ALL_STATE.to_bytes(_HEADER_SIZE, "little")
    return image[:_DESCRIPTION_OFFSET] + description + header + _core.get_upper_halves() + _CLOSING_MAGIC


def _states_held(address: int, image: bytes) -> int:
    """A program may have put a plain FXSAVE image in the place of the kernel's area."""
    magic, whole_size, states, size = _DESCRIPTION.unpack_from(image, _DESCRIPTION_OFFSET)
    is_described = magic == _OPENING_MAGIC and _FXSAVE_SIZE + _HEADER_SIZE <= size <= min(
        whole_size, _XSAVE_SIZE
    )
    if not _core.has_avx() or not is_described or _core.read(address + size, 4) != _CLOSING_MAGIC:
        return _X87_STATE | _SSE_STATE
    return int(states) & _core.read(address + _FXSAVE_SIZE, 1)[0]


def restore(address: int) -> None:
    """What the area does not hold is reset. Raises GuestFault if it cannot be read, or is not valid."""
    image = bytearray(_core.read(address, _FXSAVE_SIZE))
    if int.from_bytes(image[_MXCSR], "little") > 0xFFFF:
        raise _core.GuestFault(address)
    states, halves = _states_held(address, bytes(image)), bytes(_HALVES_SIZE)
    if states & _AVX_STATE:
        halves = _core.read(address + _FXSAVE_SIZE + _HEADER_SIZE, _HALVES_SIZE)
    for state, place in _PARTS:
        if not states & state:
            image[place] = _INITIAL[place]
    _core.set_fpu(bytes(image))
    _core.set_upper_halves(halves)
