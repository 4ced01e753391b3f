"""Replays a folder of inputs on any `concurrent.futures.Executor`."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import NamedTuple

from emusan._api import Error
from emusan._fuzz.driver import WorkerLost
from emusan._fuzz.triage_groups import Input, Verdict
from emusan._fuzz.triage_job import ATTEMPTS, Job, replay
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._options import MEGABYTE

_AFL_FOLDERS = ("queue", "crashes", "hangs")
_LARGEST_BATCH, _BATCH_BYTES, _BATCHES_PER_WORKER = 64, 4 * MEGABYTE, 8


def find_inputs(folder: str) -> list[Input]:
    """All files beneath a folder, but for hidden ones and AFL++'s own."""

    def refuse(error: OSError) -> None:
        raise CannotRun(CANNOT_GO_ON, f"{error.filename}: {error.strerror}")

    inputs = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        if "queue" in folders and not {"fuzzer_setup", "fuzzer_stats"}.isdisjoint(names):
            folders[:] = [name for name in folders if name.startswith(_AFL_FOLDERS)]
            continue
        if os.path.basename(os.path.abspath(parent)).startswith("crashes") or any(
            name.startswith("id:") for name in names
        ):
            names = [name for name in names if name != "README.txt"]
        paths = (os.path.join(parent, name) for name in sorted(names) if not name.startswith("."))
        inputs += [Input(os.path.getsize(path), path) for path in paths if os.path.isfile(path)]
    return inputs


class _Batch(NamedTuple):
    inputs: list[Input]
    failures: int = 0


def _batches(inputs: list[Input], workers: int) -> Iterator[_Batch]:
    most = min(max(len(inputs) // (workers * _BATCHES_PER_WORKER), 1), _LARGEST_BATCH)
    batch: list[Input] = []
    for each in inputs:
        batch.append(each)
        if len(batch) == most or sum(member.size for member in batch) >= _BATCH_BYTES:
            yield _Batch(batch)
            batch = []
    if batch:
        yield _Batch(batch)


def replay_all(
    job: Job, inputs: list[Input], make_executor: Callable[[], Executor], workers: int
) -> Iterator[tuple[Input, Verdict]]:
    """Gives each input once, as its verdict arrives. Raises Error if the program cannot be started.

    A batch whose worker is lost is tried again an input at a time, on a new executor if need be. Inputs are
    sent by content, so workers need not see the folder.
    """
    waiting = deque(_batches(inputs, workers))
    running: dict[Future[list[Verdict]], _Batch] = {}
    executor = make_executor()
    try:
        while waiting or running:
            while waiting and len(running) < 2 * workers:
                batch, contents = waiting.popleft(), {}
                for each in batch.inputs:
                    try:
                        with open(each.path, "rb") as file:
                            contents[each] = file.read()
                    except OSError as error:
                        yield each, Verdict(None, [], f"cannot read it: {error.strerror}")
                try:
                    future = executor.submit(replay, job, list(contents.values()))
                except BrokenExecutor:
                    executor.shutdown(wait=False)
                    executor = make_executor()
                    future = executor.submit(replay, job, list(contents.values()))
                running[future] = batch._replace(inputs=list(contents))
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                batch = running.pop(future)
                try:
                    verdicts = future.result()
                except Exception as error:
                    if isinstance(error, Error) and not isinstance(error, WorkerLost):
                        raise
                    if batch.failures < ATTEMPTS:
                        waiting.extend(_Batch([each], batch.failures + 1) for each in batch.inputs)
                        continue
                    verdicts = [Verdict(None, [], f"{type(error).__name__}: {error}")] * len(batch.inputs)
                yield from zip(batch.inputs, verdicts, strict=True)
    finally:
        for future in running:
            future.cancel()
        executor.shutdown(wait=False)
