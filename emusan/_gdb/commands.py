"""Answers gdb's packets while the program is stopped."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from emusan._linux.abi import PROT_READ, SIGKILL
from emusan._linux.ending import Ending, ProcessEnded
from emusan._linux.thread import Thread
from emusan._report.style import printable
from emusan._shadow_runtime import _core

from .connection import PACKET_SIZE, Connection, escape, unescape
from .execution import Action, Execution
from .host_files import HostFiles
from .monitor import Monitor
from .register_set import REGISTERS, target_description
from .registers import Registers
from .signal_numbers import FROM_GDB, TO_GDB
from .thread_storage import thread_local_address

if TYPE_CHECKING:
    from emusan._session import Session

_OK, _ERROR, _UNSUPPORTED = b"OK", b"E01", b""
_NAME = re.compile(rb"[qQv][A-Za-z]*\??|.?", re.DOTALL)
_WRITE_WATCHPOINT = 2
_MOST_WATCHED_BYTES = 1 << 20
_FEATURES = (
    f"PacketSize={PACKET_SIZE:x};QStartNoAckMode+;QPassSignals+;vContSupported+;swbreak+;hwbreak+;"
    + ";".join(f"qXfer:{name}:read+" for name in ("features", "auxv", "exec-file", "threads", "siginfo"))
)


class Detach(Exception):
    """gdb has let the program go."""


def _numbers(text: bytes) -> list[int]:
    if not re.fullmatch(rb"[0-9a-fA-F]{1,16}(,[0-9a-fA-F]{1,16})*", text):
        raise ValueError("not hexadecimal numbers")
    return [int(number, 16) for number in text.split(b",")]


class Commands:
    def __init__(
        self, session: Session, connection: Connection, execution: Execution, registers: Registers
    ) -> None:
        self._session = session
        self._process = session.process
        self._connection = connection
        self._execution = execution
        self._registers = registers
        self._monitor = Monitor(session)
        self._names_processes = False
        self._actions: dict[Thread, Action] | None = None
        self.stopped(self._process.current, 0, "")
        # Each takes what follows the packet's name, and returns the reply if one is due at once.
        self._handlers: dict[bytes, Callable[[bytes], bytes | None]] = {
            b"?": lambda _: self.stop_reply(),
            b"D": self._detach,
            b"g": self._read_registers,
            b"G": self._write_registers,
            b"H": self._select_thread,
            b"k": self._end_process,
            b"m": self._read_memory,
            b"M": lambda text: self._write_memory(text, lambda data: bytes.fromhex(data.decode())),
            b"P": self._write_register,
            b"T": lambda text: _OK if self._threads(text) else _ERROR,
            b"X": lambda text: self._write_memory(text, unescape),
            b"z": lambda text: self._set_breakpoint(text, False),
            b"Z": lambda text: self._set_breakpoint(text, True),
            b"qAttached": lambda _: b"0",  # so that gdb kills the program when it quits
            b"qC": lambda _: f"QC{self._thread_id(self._selected)}".encode(),
            b"qGetTLSAddr": self._thread_local_address,
            b"qRcmd": self._run_monitor_command,
            b"qSupported": self._agree_on_features,
            b"qSymbol": lambda _: _OK,
            b"qXfer": self._transfer,
            b"QPassSignals": self._pass_signals,
            b"QStartNoAckMode": self._stop_acknowledging,
            b"vCont?": lambda _: b"vCont;c;C;s;S;r",
            b"vCont": self._resume,
            b"vFile": HostFiles(self._process).answer,
            b"vKill": self._kill,
        }

    def stopped(self, thread: Thread, number: int, reason: str) -> None:
        self._selected = thread
        self._stop = (thread, number, reason)

    def stop_reply(self) -> bytes:
        thread, number, reason = self._stop
        return f"T{TO_GDB[number]:02x}thread:{self._thread_id(thread)};{reason}".encode()

    def serve(self) -> dict[Thread, Action]:
        """Until gdb resumes these threads. Raises Detach, ConnectionLost or ProcessEnded."""
        while not self._actions:
            packet = self._connection.receive()
            name = _NAME.findall(packet)[0]
            handler = self._handlers.get(name)
            try:
                reply = handler(packet[len(name) + (len(name) > 1) :]) if handler else _UNSUPPORTED
            except (ValueError, LookupError, _core.GuestFault):
                reply = _ERROR
            if reply is not None:
                self._connection.send(reply)
        actions, self._actions = self._actions, None
        return actions

    def _agree_on_features(self, text: bytes) -> bytes:
        self._names_processes = b"multiprocess+" in text.split(b";")
        return _FEATURES.encode() + b";multiprocess+" * self._names_processes

    def _stop_acknowledging(self, _: bytes) -> bytes:
        self._connection.acknowledges = False
        return _OK

    # Threads

    def _thread_id(self, thread: Thread) -> str:
        return f"p{os.getpid():x}.{thread.tid:x}" if self._names_processes else f"{thread.tid:x}"

    def _threads(self, thread_id: bytes) -> list[Thread]:
        tid = int((thread_id.partition(b".")[2] if thread_id.startswith(b"p") else thread_id) or b"-1", 16)
        threads = self._process.scheduler.threads
        if tid == -1:
            return list(threads.values())
        return [self._selected] if tid == 0 else [threads[tid]] if tid in threads else []

    def _select_thread(self, text: bytes) -> bytes:
        thread = self._threads(text[1:])[0]
        if text.startswith(b"g"):
            self._selected = thread
        return _OK

    def _thread_list(self) -> bytes:
        names = {thread: html.escape(printable(os.fsdecode(thread.name))) for thread in self._process.threads}
        entries = "".join(f'<thread id="{self._thread_id(each)}" name="{names[each]}"/>' for each in names)
        return f"<threads>{entries}</threads>".encode()

    def _thread_local_address(self, text: bytes) -> bytes:
        thread_id, _, rest = text.partition(b",")
        offset, link_map = _numbers(rest)
        return b"%x" % thread_local_address(self._session, self._threads(thread_id)[0], link_map, offset)

    # Registers and memory

    def _read_registers(self, _: bytes) -> bytes:
        values = self._registers.read(self._selected)
        return b"".join(values[each.name].to_bytes(each.size, "little") for each in REGISTERS).hex().encode()

    def _write_registers(self, text: bytes) -> bytes:
        data, values = bytes.fromhex(text.decode()), {}
        if len(data) != sum(register.size for register in REGISTERS):
            return _ERROR
        for register in REGISTERS:
            values[register.name], data = (
                int.from_bytes(data[: register.size], "little"),
                data[register.size :],
            )
        self._registers.write(self._selected, values)
        return _OK

    def _write_register(self, text: bytes) -> bytes:
        number, value = text.split(b"=")
        register, data = REGISTERS[_numbers(number)[0]], bytes.fromhex(value.decode())
        if len(data) != register.size:
            return _ERROR
        self._registers.write(self._selected, {register.name: int.from_bytes(data, "little")})
        return _OK

    def _read_memory(self, text: bytes) -> bytes:
        address, size = _numbers(text)
        readable = _core.accessible(address, min(size, PACKET_SIZE // 2), PROT_READ)
        return _core.read(address, readable).hex().encode() if readable else _ERROR

    def _write_memory(self, text: bytes, decode: Callable[[bytes], bytes]) -> bytes:
        place, encoded = text.split(b":", 1)
        (address, size), data = _numbers(place), decode(encoded)
        if len(data) != size:
            return _ERROR
        if data:
            _core.poke(address, data)
        return _OK

    def _transfer(self, text: bytes) -> bytes:
        name, operation, _annex, place = text.split(b":", 3)
        objects: dict[bytes, Callable[[], bytes]] = {
            b"features": target_description,
            b"auxv": lambda: self._process.auxv,
            b"exec-file": lambda: os.fsencode(self._process.executable),
            b"threads": self._thread_list,
            b"siginfo": lambda: self._execution.withheld[self._selected],
        }
        if operation != b"read" or name not in objects:
            return _UNSUPPORTED
        (start, size), data = _numbers(place), objects[name]()
        return (b"m" if start + size < len(data) else b"l") + escape(data[start : start + size])

    def _run_monitor_command(self, text: bytes) -> bytes:
        line = bytes.fromhex(text.decode()).decode(errors="replace")
        self._connection.print(self._monitor.run(line, self._registers.read(self._selected)))
        return _OK

    # Running

    def _set_breakpoint(self, text: bytes, is_wanted: bool) -> bytes:
        kind, address, size = _numbers(text)
        watchpoints = self._execution.watchpoints
        if kind > _WRITE_WATCHPOINT:
            return _UNSUPPORTED
        if kind < _WRITE_WATCHPOINT:
            if is_wanted and not _core.accessible(address, 1, PROT_READ):
                return _ERROR
            self._execution.set_breakpoint(kind, address, is_wanted)
        elif not is_wanted:
            watchpoints.remove((address, size))
        elif size + sum(size for _, size in watchpoints) > _MOST_WATCHED_BYTES:
            return _ERROR
        else:
            watchpoints.append((address, size))
        return _OK

    def _pass_signals(self, text: bytes) -> bytes:
        numbers = [int(number, 16) for number in text.split(b";") if number]
        self._execution.passed_signals = {FROM_GDB[number] for number in numbers if number in FROM_GDB}
        return _OK

    def _resume(self, text: bytes) -> bytes | None:
        actions: dict[Thread, Action] = {}
        for request in text.split(b";"):
            verb, _, thread_id = request.partition(b":")
            match verb[:1], _numbers(verb[1:]) if verb[1:] else []:
                case b"c" | b"s" as letter, []:
                    action = Action(letter == b"s")
                case b"C" | b"S" as letter, [number]:
                    action = Action(letter == b"S", FROM_GDB.get(number, 0))
                case b"r", [start, end]:
                    action = Action(True, 0, range(start, end))
                case _:
                    return _ERROR
            for thread in self._threads(thread_id):
                actions.setdefault(thread, action)
        self._actions = actions
        return None if actions else _ERROR

    def _detach(self, _: bytes) -> NoReturn:
        self._connection.send(_OK)
        raise Detach

    def _kill(self, text: bytes) -> NoReturn:
        self._connection.send(_OK)
        self._end_process(text)

    def _end_process(self, _: bytes) -> NoReturn:
        raise ProcessEnded(Ending(None, SIGKILL))
