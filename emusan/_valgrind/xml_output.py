"""Memcheck's XML, protocol 4. One element stands on each line, as readers that do not parse it expect."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence

from emusan._report.model import Frame
from emusan._report.style import printable

from . import suppression_text
from .command_line import NAME
from .destination import Destination
from .errors import Error
from .settings import Settings
from .text_output import AddressOf, function_name, time_since

_ENDING = "</valgrindoutput>\n\n"
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def _leaves(**values: object) -> list[str]:
    given = {tag: printable(str(value)) for tag, value in values.items() if value is not None}
    return [f"<{tag}>{text.translate(_ESCAPES)}</{tag}>" for tag, text in given.items()]


def _element(tag: str, *contents: Iterable[str]) -> list[str]:
    return [f"<{tag}>", *(f"  {line}" for lines in contents for line in lines), f"</{tag}>"]


def _command(tag: str, words: Sequence[str]) -> list[str]:
    return _element(tag, _leaves(exe=words[0]), *(_leaves(arg=word) for word in words[1:]))


class XmlOutput:
    """A process that shares its parent's file adds only errors to it, so that it stays one document."""

    def __init__(
        self,
        destination: Destination,
        settings: Settings,
        start: float,
        address_of: AddressOf,
        preamble: Sequence[str],
        command: Sequence[str],
    ) -> None:
        self._destination, self._settings, self._start = destination, settings, start
        self._address_of, self._preamble, self._command = address_of, preamble, command

    def begin(self) -> None:
        comment = self._settings.xml_user_comment
        program = os.path.join(os.path.dirname(sys.executable), NAME)
        self._put(
            ['<?xml version="1.0"?>'],
            ["<valgrindoutput>"],
            _leaves(protocolversion=4, protocoltool="memcheck"),
            _element("preamble", *(_leaves(line=line) for line in self._preamble)),
            _leaves(pid=os.getpid(), ppid=os.getppid(), tool="memcheck"),
            # The protocol leaves this unescaped, so that it may hold elements.
            [] if comment is None else [f"<usercomment>{comment}</usercomment>"],
            _element(
                "args", _command("vargv", [program, *self._settings.words]), _command("argv", self._command)
            ),
            self._status("RUNNING"),
        )

    def error(self, error: Error, unique: int, thread: int) -> None:
        heading = error.heading
        what = _leaves(what=heading.what)
        if error.leaked:
            size, blocks = error.leaked
            what = _element("xwhat", _leaves(text=heading.what, leakedbytes=size, leakedblocks=blocks))
        self._add(
            _element(
                "error",
                _leaves(unique=hex(unique), tid=thread, kind=heading.kind),
                what,
                self._stack(error.stack or [Frame(function=None)]),
                *([*_leaves(auxwhat=note.text), *self._stack(note.stack)] for note in error.notes),
                self._suppression(error) if self._settings.gen_suppressions else [],
            )
        )

    def fatal_signal(self, thread: int, number: int, name: str, stack: Sequence[Frame]) -> None:
        if self._owns_document():
            self._add(
                _element("fatal_signal", _leaves(tid=thread, signo=number, signame=name), self._stack(stack))
            )

    def program_ended(self) -> None:
        if self._owns_document():
            self._add(self._status("FINISHED"))

    def end(self, counts: Mapping[int, int], suppressions: Mapping[str, int]) -> None:
        """`counts` are by the errors' unique numbers."""
        if self._owns_document():
            errors = (_element("pair", _leaves(count=n, unique=hex(unique))) for unique, n in counts.items())
            used = (_element("pair", _leaves(count=n, name=name)) for name, n in suppressions.items())
            self._put(_element("errorcounts", *errors), _element("suppcounts", *used), [_ENDING.strip()])

    def _owns_document(self) -> bool:
        if self._destination.open_own_file():
            self.begin()
        return self._destination.owner == os.getpid()

    def _add(self, lines: list[str]) -> None:
        self._owns_document()
        self._put(lines)

    def _put(self, *paragraphs: list[str]) -> None:
        self._destination.write("".join("\n".join(lines) + "\n\n" for lines in paragraphs if lines), _ENDING)

    def _status(self, state: str) -> list[str]:
        return _element("status", _leaves(state=state, time=time_since(self._start) + " "))

    def _stack(self, stack: Sequence[Frame]) -> list[str]:
        frames = [_element("frame", self._frame(frame)) for frame in stack[: self._settings.num_callers]]
        return _element("stack", *frames) if frames else []

    def _frame(self, frame: Frame) -> Iterator[str]:
        name = function_name(frame, self._settings)
        yield from _leaves(ip=f"0x{self._address_of(frame):X}", obj=frame.module, fn=name)
        if frame.file:
            folder, file = os.path.split(os.path.normpath(frame.file))
            yield from _leaves(dir=folder or None, file=file, line=frame.line)

    def _suppression(self, error: Error) -> list[str]:
        heading, count = error.heading, self._settings.num_callers
        frames = (each.partition(":") for each in suppression_text.locations(error.stack, count))
        raw = suppression_text.suppression_text(error, count).replace("]]>", "]]]]><![CDATA[>")
        kind = f"Memcheck:{heading.suppression_kind}"
        return _element(
            "suppression",
            _leaves(sname=suppression_text.NAME, skind=kind, skaux=heading.suppression_detail),
            *(
                _element("sframe", _leaves(**{tag: text} if text else {"obj": "*"}))
                for tag, _, text in frames
            ),
            [f"<rawtext>\n<![CDATA[\n{raw}]]>", "</rawtext>"],
        )
