"""One run as a fuzzer sees it: coverage in its map, and a wait status in which a finding is a crash."""

import ctypes
import math
import os
import signal
import stat
import zlib

from emusan._fuzz.collector import Collector
from emusan._fuzz.machine import Machine
from emusan._fuzz.runner import make_runner
from emusan._fuzz.settings import Settings
from emusan._fuzz.triage_groups import bug_key
from emusan._linux import descriptors
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._report.model import Finding
from emusan._report.output import Log, wants_color
from emusan._report.sources import Sources
from emusan._report.style import message_line
from emusan._shadow_runtime import _core


class Target:
    def __init__(self, settings: Settings, coverage_map: memoryview) -> None:
        self._settings = settings
        self._map = coverage_map
        self._map_address = ctypes.addressof(ctypes.c_char.from_buffer(coverage_map))
        log_fd = descriptors.reserve(os.dup(2))
        self._log = Log(log_fd, color=wants_color(settings.options.color, log_fd, os.environ))
        self._sources = Sources(os.getcwd(), settings.options.source_maps)
        self.collector = Collector(settings.suppression_files)
        self.machine = Machine(settings, self.collector)
        self._runner = make_runner(self.machine, settings.function)
        self._report(self.machine.take_findings())
        self.collector.stops_at_findings = True

    def read_input(self, prefers_stdin: bool) -> bytes:
        """A function's input is in the file that the last argument names, or else on stdin."""
        if self._settings.function is None:
            return b""
        has_file = len(self._settings.argv) > 1 and not (prefers_stdin and stat.S_ISREG(os.fstat(0).st_mode))
        return _read(self._settings.argv[-1] if has_file else None)

    def replay(self) -> int:
        """Runs a function on each file among the arguments. Returns the first wait status that is not 0."""
        *earlier, last = self._settings.argv[1:] or [""]
        if self._settings.function is None or not earlier:
            return self.run(self.read_input(prefers_stdin=False))
        paths = [word for word in earlier if os.path.exists(word) and not os.path.isdir(word)]
        for word in earlier:
            if word not in paths and not word.startswith("-"):
                self._log.write(message_line(f"{word} is not a file, so it is not run as an input"))
        status = 0
        for path in *paths, last:
            if paths:
                self._log.write(message_line(f"running {path}"))
            ended = self.run(_read(path))
            status = status or ended
            self.machine.restore()
        return status

    def run(self, data: bytes) -> int:
        """Returns the wait status, and leaves the machine to be restored."""
        how, value, findings = self._runner.run(data, math.inf)
        _core.fold_coverage(self._map_address, len(self._map))
        self._map[0] = 1  # an empty map would be taken for a lack of instrumentation
        if findings or self.collector.notes:
            self._report(findings)
        if findings:
            # The fuzzer keeps only crashes with new coverage, and two bugs may lie on one path.
            self._map[zlib.crc32(repr(bug_key(findings[0])).encode()) % len(self._map)] = 1
            return signal.Signals.__members__.get(findings[0].signal or "", signal.SIGABRT)
        if how == "returned":
            return 0
        if how == "memory-limit":
            self._log.write(message_line("the program reached the memory limit (see --memory-limit)"))
        return int(value << 8 if how == "exited" else value or signal.SIGKILL)

    def _report(self, findings: list[Finding]) -> None:
        from emusan._report.text import format_finding

        for note in self.collector.notes:
            self._log.write(message_line(note if isinstance(note, str) else note.message))
        self.collector.notes.clear()
        for finding in findings:
            self._log.write(format_finding(finding, self._sources, self._log.style()))


def _read(path: str | None) -> bytes:
    """None stands for stdin."""
    try:
        with open(0 if path is None else path, "rb", buffering=0, closefd=path is not None) as file:
            return file.readall()
    except OSError as error:
        raise CannotRun(CANNOT_GO_ON, f"cannot read {path or 'stdin'}: {error.strerror}") from None
