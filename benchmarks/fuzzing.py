"""Prints the table of docs/fuzzing.md: runs a second on a small parser, and memory over a million runs.

Needs gcc, and Debian's afl++, clang and libclang-rt-dev.
"""

import argparse
import itertools
import os
import platform
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import emusan

SOURCE = Path(__file__).with_name("fuzzing_target.c")
ENTRY = "LLVMFuzzerTestOneInput"
EFFSAN_FUZZ = Path(sys.executable).with_name("effsan-fuzz")
AFL_SWITCHES = "SKIP_CPUFREQ NO_UI QUIET TRY_AFFINITY I_DONT_CARE_ABOUT_MISSING_CRASHES"
AFL_ENV = {**os.environ, **{f"AFL_{switch}": "1" for switch in AFL_SWITCHES.split()}}


def make_inputs() -> list[bytes]:
    """Valid inputs of one to eight settings."""
    chance = random.Random(1)

    def line() -> str:
        name = "".join(chance.choices("abcdefgh", k=chance.randint(2, 10)))
        return f"{name} = {chance.choice([chance.randrange(10**6), f'{chr(34)}{name}{chr(34)}'])}\n"

    return ["".join(line() for _ in range(1 + index % 8)).encode() for index in range(64)]


INPUTS = make_inputs()


def rate(run: Callable[[bytes], object], seconds: float) -> float:
    def one_round() -> None:
        for data in INPUTS:
            run(data)

    one_round()
    start, count = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - start) < seconds:
        one_round()
        count += len(INPUTS)
    return count / elapsed


def spawning_rate(program: Path, seconds: float) -> float:
    """The cheapest way that Python has: posix_spawn, with the input in a file in memory."""
    fd = os.memfd_create("input")

    def run(data: bytes) -> None:
        os.ftruncate(fd, os.pwrite(fd, data, 0))
        os.lseek(fd, 0, os.SEEK_SET)
        child = os.posix_spawn(program, (program,), {}, file_actions=[(os.POSIX_SPAWN_DUP2, fd, 0)])
        assert os.waitpid(child, 0)[1] == 0

    return rate(run, seconds)


def harness_rate(program: Path, function: str | None, seconds: float) -> float:
    with emusan.Harness(program, function) as harness:
        assert all((result.return_value, result.findings) == (0, []) for result in map(harness.run, INPUTS))
        return rate(harness.run, seconds)


def afl_rate(folder: Path, command: list[str | Path], seconds: int) -> float:
    """From the fuzzer's own count, with its start-up in the time."""
    out = Path(tempfile.mkdtemp(dir=folder))
    env = {**AFL_ENV, "AFL_SKIP_BIN_CHECK": "1"} if command[0] == EFFSAN_FUZZ else AFL_ENV
    fuzz = [
        "afl-fuzz",
        "-i",
        folder / "in",
        "-o",
        out,
        "-s",
        "1",
        "-G",
        "256",
        "-V",
        str(seconds),
        "--",
        *command,
    ]
    done = subprocess.run(fuzz, env=env, capture_output=True, text=True, errors="replace")
    if done.returncode:
        sys.exit(done.stdout)
    statistics = dict(re.findall(r"(\w+) +: (.*)", (out / "default/fuzzer_stats").read_text()))
    assert statistics["saved_crashes"] == "0"
    return float(statistics["execs_per_sec"])


def rates(folder: Path, seconds: int) -> Iterator[tuple[str, float]]:
    plain, forking, persistent = folder / "plain", folder / "forking", folder / "persistent"
    yield "Spawning the native program (no checks)", spawning_rate(plain, seconds / 2)
    yield "`Harness`, function", harness_rate(plain, ENTRY, seconds / 2)
    yield "`Harness`, whole program", harness_rate(plain, None, seconds / 2)
    yield (
        "afl-fuzz, `effsan-fuzz --function`",
        afl_rate(folder, [EFFSAN_FUZZ, "--function", ENTRY, plain], seconds),
    )
    yield "afl-fuzz, `effsan-fuzz`, whole program", afl_rate(folder, [EFFSAN_FUZZ, plain], seconds)
    for output, flags in (forking, []), (persistent, ["-DWITHOUT_MAIN", "-fsanitize=fuzzer"]):
        command = ["afl-clang-fast", "-g", "-O2", *flags, str(SOURCE), "-o", str(output)]
        subprocess.run(command, env={**AFL_ENV, "AFL_USE_ASAN": "1"}, check=True)
    yield "afl-fuzz, afl-clang-fast with ASan, fork server", afl_rate(folder, [forking], seconds)
    yield "afl-fuzz, afl-clang-fast with ASan, persistent mode", afl_rate(folder, [persistent], seconds)


def resident_megabytes() -> float:
    """Of this process and its children."""
    pids = [os.getpid(), *Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()]
    return sum(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in pids) * 4096 / 2**20


def memory_line(program: Path, runs: int) -> str:
    readings = []
    with emusan.Harness(program, ENTRY) as harness:
        for count, data in enumerate(itertools.islice(itertools.cycle(INPUTS), runs), 1):
            harness.run(data)
            if count in (runs // 100, runs // 10, runs):
                readings.append(f"{resident_megabytes():.1f} MB after {count:,} runs")
    return f"Resident memory of the caller and its `Harness`: {', '.join(readings)}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=15, help="for each run of afl-fuzz (default 15)")
    parser.add_argument("--runs", type=int, default=1_000_000, help="for the memory test (default a million)")
    arguments = parser.parse_args()
    if platform.machine() != "x86_64":
        sys.exit("the native rows need an x86-64 host")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["gcc", "-g", "-O2", SOURCE, "-o", folder / "plain"], check=True)
        (folder / "in").mkdir()
        for index, data in enumerate(INPUTS[:8]):
            (folder / "in" / str(index)).write_bytes(data)
        print("| How the parser is run | Runs a second | Against spawning |\n| --- | ---: | ---: |")
        baseline = 0.0
        for label, value in rates(folder, arguments.seconds):
            baseline = baseline or value
            print(f"| {label} | {round(value, -1):,.0f} | {value / baseline:.1f} |", flush=True)
        print(f"\n{memory_line(folder / 'plain', arguments.runs)}")
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"\n{model[1] if model else 'A CPU'}, {os.cpu_count()} cores, Python {platform.python_version()}.")


if __name__ == "__main__":
    main()
