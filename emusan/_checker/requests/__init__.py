"""Serves those of Valgrind's client requests that speak to the user. The rest are in core/requests."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from emusan._checker.checker import Checker
from emusan._report.reporter import Reporter
from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.packing import words

_SILENCING = (
    protocol.REQUEST_DISABLE_ERROR_REPORTING,
    protocol.REQUEST_DISABLE_ADDR_ERROR_REPORTING_IN_RANGE,
)
_ABOUT_LEAKS = (
    protocol.REQUEST_DO_LEAK_CHECK,
    protocol.REQUEST_COUNT_LEAKS,
    protocol.REQUEST_COUNT_LEAK_BLOCKS,
)
_LONGEST_LINE = 1 << 12


def _name_of(code: int) -> str:
    name = next(
        name for name, value in vars(protocol).items() if name.startswith("REQUEST_") and value == code
    )
    return name.replace("REQUEST_", "VALGRIND_", 1)


class Requests:
    def __init__(
        self, checker: Checker, reporter: Reporter, serve_leak_request: Callable[[int, Sequence[int]], None]
    ) -> None:
        self._checker, self._reporter, self._serve_leak_request = checker, reporter, serve_leak_request
        self._warned: set[int] = set()
        self._unfinished_line = ""
        checker.on_exit.append(self._end_line)
        checker.on_exec.append(self._end_line)
        _core.answer(protocol.ASK_REQUEST, self._serve)
        _core.answer(protocol.ASK_REQUEST_NAME, lambda code: words(checker.number_of(_name_of(code))))

    def _serve(self, code: int, *arguments: int) -> bytes | None:
        if code == protocol.REQUEST_COUNT_ERRORS:
            return words(self._checker.count_findings())
        if code in (protocol.REQUEST_PRINTF, protocol.REQUEST_PRINTF_BACKTRACE):
            return words(self._print(arguments[0], arguments[1], code == protocol.REQUEST_PRINTF_BACKTRACE))
        if code in _ABOUT_LEAKS:
            self._serve_leak_request(code, arguments)
            return words(0)
        if code in _SILENCING:
            self._warn(code, "hides findings; --no-client-requests shows them")
            return words(1)
        self._warn(code, f"is ignored, as no pool was created at {arguments[0]:#x}")
        return None

    def _warn(self, code: int, text: str) -> None:
        if code not in self._warned:
            self._warned.add(code)
            self._reporter.note(f"{_name_of(code)} at {self._checker.describe(_pc())} {text}")

    def _print(self, format_address: int, va_list: int, has_backtrace: bool) -> int:
        from .formatting import formatted

        text = formatted(format_address, va_list)
        *lines, self._unfinished_line = (self._unfinished_line + text.decode(errors="replace")).split("\n")
        for line in lines:
            self._reporter.note(line)
        if has_backtrace or len(self._unfinished_line) > _LONGEST_LINE:
            self._end_line()
        # The innermost frame is the function that valgrind.h defines.
        for frame in self._checker.stack()[1:] if has_backtrace else ():
            place = f"{frame.file}:{frame.line}" if frame.file else f"{frame.module}+{frame.offset:#x}"
            self._reporter.note(f"  at {frame.function or '?'} ({place})")
        return len(text)

    def _end_line(self) -> None:
        if self._unfinished_line:
            self._reporter.note(self._unfinished_line)
        self._unfinished_line = ""


def _pc() -> int:
    return _core.get_register(protocol.RIP)
