"""`emusan.Harness`."""

import contextlib
import inspect
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

from emusan._api import StrPath, checked_options, strings
from emusan._fuzz.driver import Driver, WorkerLost
from emusan._fuzz.result import HarnessResult
from emusan._fuzz.settings import DEFAULT_MEMORY_LIMIT, DEFAULT_TIMEOUT, Settings
from emusan._options import Checks
from emusan._report.model import Finding
from emusan._report.sources import current_folder

Bytes = bytes | bytearray | memoryview


class Harness:
    """Runs a program, or a function of a program or shared library, on many inputs from one snapshot.

    The program is started in a process of its own and stopped at `main`; a library is loaded. With
    `function`, each `run` calls it on the input. Without, each runs the whole program with the input on
    stdin, or in the file that `@@` stands for in `args`.

    A run leaves no trace in the program. What the other methods do lasts, and later runs start from it.
    `timeout` is in seconds and `memory_limit` in bytes; None lifts either. With `comparisons`, each result
    has the operands that its run compared. The other keywords are those of `emusan.run`. Raises
    `emusan.Error` if the program cannot be started.
    """

    def __init__(
        self,
        path: StrPath | Sequence[StrPath],
        function: str | None = None,
        *,
        args: Sequence[StrPath] = (),
        timeout: float | None = DEFAULT_TIMEOUT,
        memory_limit: int | None = DEFAULT_MEMORY_LIMIT,
        comparisons: bool = False,
        env: Mapping[str, str] | None = None,
        cwd: StrPath | None = None,
        checks: Checks = "full",
        strict: bool = False,
        pedantic: bool = False,
        disabled_rules: Iterable[str] = (),
        leaks: bool = False,
        uninit: bool = False,
        client_requests: bool = True,
        allocators: Iterable[str] = (),
        suppressions: Iterable[StrPath] = (),
        sysroot: StrPath | None = None,
        debug_dirs: Iterable[StrPath] = (),
    ) -> None:
        command = strings("path", [path] if isinstance(path, str | bytes | os.PathLike) else path)
        if not command:
            raise ValueError("path is empty")
        if isinstance(path, os.PathLike) and "/" not in command[0]:
            command[0] = f"./{command[0]}"  # pathlib drops the "./" that was written
        if not isinstance(function, str | None):
            raise TypeError(f"function must be a name, not {type(function).__name__}; arguments go in args=")
        if memory_limit is not None and not memory_limit > 0:
            raise ValueError(f"memory_limit must be a positive number of bytes, not {memory_limit}")
        self._timeout = math.inf if timeout is None else _checked_timeout(timeout)
        options, suppression_files = checked_options(
            checks=checks,
            strict=strict,
            pedantic=pedantic,
            disabled_rules=disabled_rules,
            leaks=leaks,
            uninit=uninit,
            client_requests=client_requests,
            allocators=allocators,
            suppressions=suppressions,
            sysroot=sysroot,
            debug_dirs=debug_dirs,
        )
        settings = Settings(
            argv=command + strings("args", args),
            env=dict(os.environ if env is None else env),
            function=function,
            options=options,
            suppression_files=suppression_files,
            memory_limit=memory_limit,
            comparisons="logged" if comparisons else "ignored",
        )
        self._driver = Driver(settings, os.path.join(current_folder(), os.fspath(cwd or "")))
        self._replacement_numbers = itertools.count()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends the program's process. Results stay usable."""
        self._driver.close()

    @property
    def startup_findings(self) -> list[Finding]:
        """What was found before the first snapshot, in constructors and `LLVMFuzzerInitialize`."""
        return list(self._driver.startup_findings)

    def run(self, data: Bytes | str = b"", *, timeout: float | None = None) -> HarnessResult:
        """Runs one input, and restores the snapshot. `timeout` overrides the harness's."""
        if type(data) is not bytes:
            data = data.encode() if isinstance(data, str) else bytes(memoryview(data))
        limit = self._timeout if timeout is None else _checked_timeout(timeout)
        try:
            return HarnessResult(*self._driver.ask(("run", data, limit)))
        except WorkerLost as loss:
            return _killed(loss)

    def call(self, function: str | int, /, *arguments: Any, timeout: float | None = None) -> HarnessResult:
        """Calls a function, given by name or address. Its effects last if it returns, and not otherwise."""
        limit = self._timeout if timeout is None else _checked_timeout(timeout)
        values = [bytes(value) if isinstance(value, memoryview) else value for value in arguments]
        try:
            buffers, *answer = self._driver.ask(("call", function, values, limit), is_lasting=True)
        except WorkerLost as loss:
            return _killed(loss)
        for position, content in buffers.items():
            arguments[position][:] = content
        return HarnessResult(*answer)

    def replace(self, function: str | int, replacement: Callable[..., Any] | None) -> None:
        """Has the program call `replacement` in place of the function. None puts the function back."""
        number = None
        if replacement is not None:
            if not callable(replacement):
                raise TypeError(f"the replacement must be callable, not {type(replacement).__name__}")
            self._driver.replacements[number := next(self._replacement_numbers)] = replacement
        self._driver.ask(("replace", function, number, _arity(replacement)), is_lasting=True)

    def allocate(self, what: int | str | Bytes, /, value: Any = None) -> int:
        """The address of a new, checked heap block: so many zero bytes, a copy of some bytes, or an object of
        the named type that holds `value`."""
        what = bytes(what) if isinstance(what, memoryview) else what
        return int(self._driver.ask(("allocate", what, value), is_lasting=True))

    def free(self, address: int) -> None:
        """Frees a heap block, so that later uses of it are findings."""
        self._driver.ask(("free", address), is_lasting=True)

    def address_of(self, name: str) -> int:
        """The address of a function or a global, or of a part of a global."""
        return int(self._driver.ask(("address_of", name)))

    def read(self, address: int, what: int | str, /) -> Any:
        """So many bytes, or the value of an object of the named type."""
        return self._driver.ask(("read", address, what))

    def read_string(self, address: int) -> bytes:
        """The bytes before the first NUL."""
        return bytes(self._driver.ask(("read_string", address)))

    def write(self, address: int, value: Any, type: str | None = None) -> None:
        """Writes bytes, or a value as an object of the named type."""
        value = bytes(value) if isinstance(value, memoryview) else value
        self._driver.ask(("write", address, value, type), is_lasting=True)

    def read_global(self, name: str) -> Any:
        """The value of a global, or of a part of one such as `config.limits[2]`."""
        return self._driver.ask(("read_global", name))

    def write_global(self, name: str, value: Any) -> None:
        """Sets a global, or a part of one."""
        self._driver.ask(("write_global", name, value), is_lasting=True)


def _checked_timeout(seconds: float) -> float:
    if not seconds > 0:
        raise ValueError(f"timeout must be a positive number of seconds, not {seconds}")
    return seconds


def _killed(loss: WorkerLost) -> HarnessResult:
    """The program can kill its process outright, and so can the kernel for want of memory."""
    if loss.signal is None:
        raise loss
    return HarnessResult(("signal", loss.signal, []))


def _arity(function: Callable[..., Any] | None) -> int:
    """How many positional arguments it needs, or a large number if it takes any."""
    with contextlib.suppress(TypeError, ValueError):
        parameters = inspect.signature(function).parameters.values()  # type: ignore[arg-type]
        if not any(each.kind == each.VAR_POSITIONAL for each in parameters):
            return sum(each.default is each.empty and each.kind < each.VAR_POSITIONAL for each in parameters)
    return 1 << 16
