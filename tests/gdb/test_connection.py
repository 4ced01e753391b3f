"""The port, and clients that are not gdb."""

import random
import signal
import socket

import pytest

from support import build, native, sanitized

from .driver import PROGRAMS, waiting


def exchange(client, packet):
    """Returns the reply, less any console output."""
    client.sendall(b"$%b#%02x" % (packet, sum(packet) % 256))
    while True:
        received = b""
        while received[-3:-2] != b"#":
            received += (byte := client.recv(1))
            assert byte, packet
        reply = received[received.index(b"$") + 1 : -3]
        if reply == b"OK" or not reply.startswith(b"O"):
            return reply


def test_a_port_in_use_and_ctrl_c_while_waiting():
    program = build(PROGRAMS / "processes.c")
    with waiting(program) as (first, port):
        with open("/proc/net/tcp") as sockets:
            assert f" 0100007F:{port:04X} " in sockets.read()
        second = sanitized(program, flags=["--gdb", str(port)])
        first.send_signal(signal.SIGINT)
        assert (first.communicate()[0], first.returncode) == (b"", -signal.SIGINT)
    assert second.status == 125
    assert f"cannot wait for gdb on port {port}: address already in use" in second.stderr


@pytest.mark.core
def test_garbage_and_malformed_packets():
    program = build(PROGRAMS / "processes.c")
    with waiting(program) as (run, port), socket.create_connection(("127.0.0.1", port)):  # one stays silent
        for garbage, complaint in [
            (b"GET /\x1b[2J HTTP/1.1\r\n\r\n$k#6b", rb"sent 'GET /\x1b[2J HTTP"),
            (b"$g#00", b"wrong checksum"),
        ]:
            with socket.create_connection(("127.0.0.1", port)) as stranger:
                stranger.sendall(garbage)
                line = run.stderr.readline()
            assert complaint in line
            assert b"still waiting for gdb" in line

        with socket.create_connection(("127.0.0.1", port)) as client:
            assert exchange(client, b"?").startswith(b"T05")
            registers = exchange(client, b"g")
            assert exchange(client, b"G" + registers) == b"OK"
            assert exchange(client, b"qNoSuchThing") == exchange(client, b"") == b""
            names = (
                "m M X P G H T Z z vCont; qRcmd, qXfer:auxv:read:: qGetTLSAddr: QPassSignals: vFile:pread:"
            )
            pieces = [b",", b":", b"=", b"0", b"2", b"-1", b"f" * 16, b"f" * 40, b"p", b".", b"\xff", b"}"]
            chance = random.Random(6)
            for name in names.encode().split() * 60:
                exchange(client, name + b"".join(chance.choices(pieces, k=chance.randrange(7))))
            assert exchange(client, b"g") == registers
            client.sendall(b"not a packet")
            stdout, stderr = run.communicate()
    assert b"is not gdb's remote protocol; the program runs on without it" in stderr
    assert (run.returncode, stdout) == (4, native(program).stdout)
