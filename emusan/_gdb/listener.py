"""Waits on loopback until gdb connects."""

import contextlib
import select
import socket

from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._linux.process import Process
from emusan._report.output import write_all
from emusan._report.style import message_line

from .connection import Connection, ConnectionLost

_LOOPBACK = "127.0.0.1"
_SIGNAL_POLL_MILLISECONDS = 100
_MOST_SILENT_PEERS = 8


def _tell_user(text: str) -> None:
    """Not in the log, which may be a file: nothing happens until the user has read this."""
    with contextlib.suppress(OSError):
        write_all(2, message_line(text).encode())


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = (error.strerror or "").partition(" (")[0].lower()
        raise CannotRun(
            CANNOT_GO_ON, f"cannot wait for gdb on port {port}: {reason} (--gdb 0 picks a free port)"
        ) from None
    listener.setblocking(False)
    return listener


def wait_for_gdb(port: int, process: Process) -> Connection | None:
    """The first peer that sends a packet. None if a signal, such as Ctrl-C, comes for the program first."""
    peers: dict[int, Connection] = {}
    chosen = None
    with _listen(port) as listener:
        _tell_user(f"waiting for gdb: target remote {_LOOPBACK}:{listener.getsockname()[1]}")
        while not chosen and not process.signals.is_waiting_for(process.current):
            chosen = _hear_peers(listener, peers)
            if len(peers) > _MOST_SILENT_PEERS:
                peers.pop(next(iter(peers))).close()
            process.signals.collect()
    for peer in peers.values():
        peer.close()
    return chosen


def _hear_peers(listener: socket.socket, peers: dict[int, Connection]) -> Connection | None:
    readable = select.poll()
    for fd in listener.fileno(), *peers:
        readable.register(fd, select.POLLIN)
    for fd, _ in readable.poll(_SIGNAL_POLL_MILLISECONDS):
        if fd == listener.fileno():
            with contextlib.suppress(BlockingIOError, ConnectionError):
                peer = Connection(listener.accept()[0])
                peers[peer.fd] = peer
            continue
        try:
            peers[fd].read_more()
            if peers[fd].has_packet():
                return peers.pop(fd)
        except ConnectionLost as lost:
            peers.pop(fd).close()
            _tell_user(f"a client on gdb's port {lost.args[0]}; still waiting for gdb")
    return None
