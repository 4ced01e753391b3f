"""Measures a tool's cost on a command, and checks that the program behaved."""

import contextlib
import os
import platform
import re
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness.errors import HarnessError
from harness.findings import describe
from harness.running import Run, run


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def measure(
    label: str, start: Callable[[], Run], native: Run, repeats: int = 1, findings: int | None = 0
) -> Cost:
    """The median cost of `start`, which must act as `native` did and give so many findings (None: any)."""
    runs = [start() for _ in range(repeats)]
    for each in runs:
        if difference := each.difference_from(native):
            raise HarnessError(f"{label}: {difference}")
        if findings not in (None, len(each.findings)):
            listing = "".join(f"\n{describe(finding)}" for finding in each.findings)
            raise HarnessError(f"{label}: {len(each.findings)} findings, not {findings}{listing}")
    return median_cost([Cost(each.seconds, each.megabytes) for each in runs])


def median_cost(costs: Sequence[Cost]) -> Cost:
    seconds = statistics.median(each.seconds for each in costs)
    return Cost(seconds, statistics.median(each.megabytes for each in costs))


@contextlib.contextmanager
def empty_analysis_cache() -> Iterator[None]:
    with tempfile.TemporaryDirectory(prefix="emusan-cache-") as folder:
        previous = os.environ.get("EFFSAN_CACHE")
        os.environ["EFFSAN_CACHE"] = folder
        try:
            yield
        finally:
            del os.environ["EFFSAN_CACHE"]
            if previous is not None:
                os.environ["EFFSAN_CACHE"] = previous


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    valgrind = run(["valgrind", "--version"]).stdout.decode().strip()
    cpu = f"{os.cpu_count()}-core {model[1] if model else platform.machine()}"
    return f"{cpu}, {' '.join(platform.libc_ver())}, Python {platform.python_version()}, {valgrind}"
