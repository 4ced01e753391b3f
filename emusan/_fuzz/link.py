"""The caller's end of one worker process."""

import contextlib
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import weakref

from emusan._api import Error
from emusan._fuzz import channel
from emusan._host_calls import memfd_create
from emusan._launch.environment import python_environment
from emusan._launch.host import above_standard_streams
from emusan._launch.launch import module_search_path
from emusan._report.journal import create_journal

_START = "import sys; sys.path += sys.argv[3:]; from emusan._fuzz.worker import main; main()"
_MEMORY_FOLDER = "/dev/shm"
_LAST_WORDS = 2000
_FINISH_MILLISECONDS = 5000


class Link:
    """The worker leads a session of its own, and is killed with all its process group."""

    def __init__(self, cwd: str, has_input_file: bool) -> None:
        with contextlib.ExitStack() as ours, contextlib.ExitStack() as theirs:

            def held(owner: contextlib.ExitStack, fd: int) -> int:
                fd = above_standard_streams(fd)
                owner.callback(os.close, fd)
                return fd

            self.input_path = None
            if has_input_file:
                parent = _MEMORY_FOLDER if os.access(_MEMORY_FOLDER, os.W_OK) else None
                folder = tempfile.mkdtemp(prefix="emusan-", dir=parent)
                ours.callback(shutil.rmtree, folder, ignore_errors=True)
                self.input_path = os.path.join(folder, "input")
            requests, self.requests = map(held, (theirs, ours), os.pipe())
            self.answers, answers = map(held, (ours, theirs), os.pipe())
            self._stderr = held(ours, create_journal())
            try:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, str(requests), str(answers), *module_search_path()],
                    stdin=held(theirs, memfd_create("stdin")),
                    stdout=held(theirs, create_journal()),
                    stderr=self._stderr,
                    cwd=cwd,
                    env=python_environment(),
                    pass_fds=[requests, answers],
                    start_new_session=True,
                )
            except OSError as error:
                raise Error(f"cannot start in {cwd}: {error.strerror}") from None
            self.close = weakref.finalize(self, _close, self._process, ours.pop_all(), os.getpid())

    def last_words(self) -> str:
        """The last line on its standard error."""
        start = max(os.fstat(self._stderr).st_size - _LAST_WORDS, 0)
        return os.pread(self._stderr, _LAST_WORDS, start).decode(errors="replace").strip().rpartition("\n")[2]

    def let_finish(self) -> None:
        """Gives an idle worker a moment to save its analysis."""
        with contextlib.suppress(BrokenPipeError):
            channel.send(self.requests, channel.pack(("close",)))
            hang_up = select.poll()
            hang_up.register(self.answers, select.POLLIN)
            hang_up.poll(_FINISH_MILLISECONDS)

    def exit_status(self) -> int:
        """Of a worker that has hung up: an exit code, or minus a signal."""
        self.close()
        return self._process.returncode


def _close(process: subprocess.Popen[bytes], resources: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() != owner:  # a forked copy of the caller
        return
    with resources:
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
