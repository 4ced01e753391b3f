"""Puts requests to a worker, runs the replacements that it asks for, and replaces a worker that is lost."""

import logging
import os
import threading
from collections.abc import Callable
from typing import Any

from emusan._api import Error
from emusan._fuzz import channel
from emusan._fuzz.link import Link
from emusan._fuzz.settings import INPUT_FILE, Settings
from emusan._linux.errors import CannotRun
from emusan._options import MEGABYTE
from emusan._report.model import Finding, Unchecked
from emusan._report.style import printable

_LONGEST_HISTORY = 16 * MEGABYTE


class WorkerLost(Error):
    """The worker died while it served a request. `signal` is what killed it, if anything did."""

    def __init__(self, status: int, last_words: str, was_idle: bool = False) -> None:
        self.was_idle = was_idle  # it had died before the request
        self.signal = -status if status < 0 else None
        self._arguments = status, last_words, was_idle
        cause = f"it was killed by signal {self.signal}" if self.signal else last_words
        super().__init__(f"emusan's own process ended unexpectedly: {printable(cause)}")

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerLost, self._arguments


class Driver:
    def __init__(self, settings: Settings, cwd: str) -> None:
        self.replacements: dict[int, Callable[..., Any]] = {}
        self._settings, self._cwd = settings, cwd
        self._link: Link | None = None
        self._is_closed = False
        self._lock = threading.RLock()
        self._owner = os.getpid()
        self._depth = 0  # of replacements that are running
        # The requests whose effects last, to be put again to a new worker. None once there are too many.
        self._history: list[bytes] | None = []
        self._history_size = 0
        self.startup_findings: list[Finding] = []
        self.unchecked: list[Unchecked] = []
        self._start()

    def _start(self) -> Link:
        if self._is_closed:
            raise Error("the harness is closed")
        if self._history is None:
            raise Error("the harness's process is gone, and too much was done in it to be repeated")
        settings = self._settings
        has_file = settings.function is None and any(INPUT_FILE in word for word in settings.argv[1:])
        self._link = link = Link(self._cwd, has_file)
        try:
            self.startup_findings = self._converse(link, channel.pack(("start", settings, link.input_path)))
            for packed in self._history:
                self._converse(link, packed)
        except BaseException as error:
            is_ours = type(error) is Error and link.close.alive
            last_words = link.last_words() if is_ours else ""
            self._drop_link()
            if isinstance(error, Error) and last_words:
                raise Error(f"{error}; it wrote: {printable(last_words)}", error.exit_code) from None
            raise
        return link

    def close(self) -> None:
        self._is_closed = True
        with self._lock:
            if self._link and os.getpid() == self._owner:
                self._link.let_finish()
            self._drop_link()

    def _drop_link(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()

    def ask(self, request: tuple[Any, ...], is_lasting: bool = False) -> Any:
        packed = channel.pack(request)
        if os.getpid() != self._owner:
            raise Error("a harness cannot be used after a fork; open another in the child")
        with self._lock:
            if self._depth and not self._link:
                raise Error("the harness's process is gone")
            try:
                answer = self._converse(self._link or self._start(), packed)
            except WorkerLost as loss:
                if self._depth or not loss.was_idle:
                    raise
                answer = self._converse(self._start(), packed)
            if is_lasting and not self._depth and self._history is not None:
                self._history.append(packed)
                self._history_size += len(packed)
                if self._history_size > _LONGEST_HISTORY:
                    self._history = None
            return answer

    def _converse(self, link: Link, packed: bytes) -> Any:
        raised = None
        kind, value = self._exchange(link, packed)
        while kind == "replacement":
            number, arguments = value
            self._depth += 1
            try:
                packed = channel.pack(("resume", self.replacements[number](*arguments)))
            except BaseException as error:
                raised, packed = error, channel.pack(("abandon",))
            finally:
                self._depth -= 1
            if link is not self._link:
                raise raised or Error("the harness was closed by a replacement")
            kind, value = self._exchange(link, packed)
        if kind == "value":
            return value
        raise raised or (Error(value.message, value.status) if isinstance(value, CannotRun) else value)

    def _exchange(self, link: Link, packed: bytes) -> tuple[str, Any]:
        try:
            channel.send(link.requests, packed)
            kind, value, notes = channel.receive(link.answers)
        except (BrokenPipeError, EOFError) as error:
            last_words = link.last_words()
            self._drop_link()
            raise WorkerLost(link.exit_status(), last_words, isinstance(error, BrokenPipeError)) from None
        except BaseException:  # such as Ctrl-C: the worker is in the middle of something
            self._drop_link()
            raise
        for note in notes:
            if isinstance(note, Unchecked):
                self.unchecked += [note] * (note not in self.unchecked)
                note = note.message
            logging.getLogger("emusan").warning("emusan: %s", printable(note))
        return kind, value
