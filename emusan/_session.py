"""One run of a program under the checker."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from emusan._checker.checker import Checker
from emusan._checker.requests import Requests
from emusan._linux.ending import Ending
from emusan._linux.errors import CANNOT_GO_ON, CannotRun, MemoryLimitReached
from emusan._linux.process import Process
from emusan._linux.program import Program
from emusan._options import Options
from emusan._report.model import Finding
from emusan._report.reporter import Reporter
from emusan._shadow_runtime import _core

if TYPE_CHECKING:
    from emusan._leaks.requested import LeakRequests
    from emusan._linux.snapshot import Snapshot


class Session:
    """There is one per host process. Raises CannotRun.

    `library` is the file under test, where the program is only there to load it.
    """

    def __init__(
        self,
        program: Program,
        env: Mapping[str, str],
        options: Options,
        reporter: Reporter,
        library: str | None = None,
    ) -> None:
        try:
            _core.init()
        except OSError as error:
            message = f"cannot reserve the guest's address space: {error.strerror} (is ulimit -v or -d set?)"
            raise CannotRun(CANNOT_GO_ON, message) from None
        self.options, self._reporter = options, reporter
        self.checker = Checker(options, reporter, library or program.path)
        self.process = Process(program, env, self.checker, options.sysroot)
        self.process.take_shortcuts(self.checker.number_of)
        self._snapshot: Snapshot | None = None
        if options.client_requests:
            Requests(self.checker, reporter, self._serve_leak_request)
        if options.uninit:
            from emusan._uninit import track_unset_values

            track_unset_values(self.process, self.checker.number_of)

    def run(self, deadline: float | None = None) -> Ending | None:
        ending = self.process.run(deadline)
        if self.options.leaks and ending and ending.exit_code is not None and not self.process.vfork:
            for finding in self.find_leaks():
                self._reporter.report(finding)
        return ending

    def find_leaks(self) -> list[Finding]:
        from emusan._leaks import find_leaks

        return find_leaks(self.process, self.checker)

    @functools.cached_property
    def _leak_requests(self) -> LeakRequests:
        from emusan._leaks.requested import LeakRequests

        return LeakRequests(self.process, self.checker, self._reporter)

    def _serve_leak_request(self, code: int, arguments: Sequence[int]) -> None:
        self._leak_requests.serve(code, arguments)

    def limit_memory(self, most_bytes: int) -> None:
        """A heap that would take the program past this raises MemoryLimitReached out of `run`."""

        def check(heap_bytes: int) -> None:
            if heap_bytes + self.process.memory.used > most_bytes:
                raise MemoryLimitReached

        self.checker.heap.on_growth = check

    def snapshot(self) -> None:
        self._snapshot = self.process.snapshot()
        self.checker.take_snapshot()
        _core.take_snapshot()

    def restore(self) -> None:
        assert self._snapshot
        self.process.restore(self._snapshot)
        self.checker.restore_snapshot()
        _core.restore_snapshot()
