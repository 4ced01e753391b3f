"""The framing of gdb's packets: `$data#checksum`, acknowledgements and the interrupt byte."""

import re
import select
import socket

from emusan._linux import descriptors

PACKET_SIZE = 0x20000

_INTERRUPT = b"\x03"
_PACKET = re.compile(rb"\$([^#]*)#(..)", re.DOTALL)
_CONTROL_BYTES = b"+-\x03"


class ConnectionLost(Exception):
    """`args[0]` says how."""


def escape(data: bytes) -> bytes:
    return re.sub(rb"[#$}*]", lambda found: bytes([ord("}"), found[0][0] ^ 0x20]), data)


def unescape(data: bytes) -> bytes:
    return re.sub(rb"\}(.)", lambda found: bytes([found[1][0] ^ 0x20]), data, flags=re.DOTALL)


def _checksum(data: bytes) -> bytes:
    return b"%02x" % (sum(data) % 256)


class Connection:
    def __init__(self, accepted: socket.socket) -> None:
        accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.fd = descriptors.reserve(accepted.detach())
        self.acknowledges = True
        self._socket = socket.socket(fileno=self.fd)
        self._readable = select.poll()
        self._readable.register(self.fd, select.POLLIN)
        self._input = b""
        self._last_sent = b""

    def close(self) -> None:
        descriptors.release(self._socket.detach())

    def read_more(self) -> None:
        try:
            data = self._socket.recv(PACKET_SIZE)
        except OSError:
            data = b""
        if not data:
            raise ConnectionLost("closed the connection")
        self._input += data
        if len(self._input) > 2 * PACKET_SIZE:
            raise ConnectionLost("sent a packet that is too long")

    def has_packet(self) -> bool:
        """Whether `receive` would return at once."""
        return self._next_packet() is not None

    def _next_packet(self) -> re.Match[bytes] | None:
        rest = self._input.lstrip(_CONTROL_BYTES)
        if b"-" in self._input[: len(self._input) - len(rest)]:
            self._write(self._last_sent)
        self._input = rest
        if rest and not rest.startswith(b"$"):
            raise ConnectionLost(f"sent {repr(rest[:24])[1:]}, which is not gdb's remote protocol")
        packet = _PACKET.match(rest)
        if packet and packet[2].lower() != _checksum(packet[1]):
            # TCP does not damage data, so asking for it again would not help.
            raise ConnectionLost("sent a packet with a wrong checksum")
        return packet

    def receive(self) -> bytes:
        while not (packet := self._next_packet()):
            self.read_more()
        self._input = self._input[packet.end() :]
        if self.acknowledges:
            self._write(b"+")
        return packet[1]

    def is_interrupt_waiting(self) -> bool:
        """For while the program runs; does not wait."""
        if self._readable.poll(0):
            self.read_more()
        is_waiting = _INTERRUPT in self._input.partition(b"$")[0]
        self._next_packet()
        return is_waiting

    def send(self, data: bytes) -> None:
        self._last_sent = b"$%b#%b" % (data, _checksum(data))
        self._write(self._last_sent)

    def print(self, text: str) -> None:
        """Shows text in gdb. Allowed only while gdb waits for a stop, or for the end of `monitor`."""
        data = text.encode(errors="backslashreplace")
        for start in range(0, len(data), 1024):
            self.send(b"O" + data[start : start + 1024].hex().encode())

    def _write(self, data: bytes) -> None:
        try:
            self._socket.sendall(data, socket.MSG_NOSIGNAL)
        except OSError:
            raise ConnectionLost("closed the connection") from None
