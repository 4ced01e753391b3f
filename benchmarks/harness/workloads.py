"""The large programs and the awkward shapes of large.py, each with some seconds of work under Memcheck."""

import subprocess
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from harness.building import build
from harness.catalog import ROOT, driver
from harness.running import Command

_SCRIPTS = ROOT / "benchmarks" / "workloads"
# Hash seeds and thread counts would otherwise differ from run to run.
STEADY_ENVIRONMENT = {
    "PYTHONHASHSEED": "0",
    "PERL_HASH_SEED": "0",
    "OMP_NUM_THREADS": "1",
    "LC_ALL": "C",
}


@dataclass(frozen=True)
class Workload:
    name: str
    command: Callable[[], Command]
    packages: tuple[str, ...] = ()  # those of Debian that have it and its debug info
    stdin: str | None = None
    edited: Callable[[], Path] | None = None  # its program, with one function changed and rebuilt
    findings: int | None = None  # any number will do: real programs have bugs, and idioms that look like them


def _library(name: str) -> Path:
    found = subprocess.run(["g++", f"-print-file-name={name}"], capture_output=True, text=True, check=True)
    return Path(found.stdout.strip()).resolve()


def _link(linker: str) -> Command:
    inputs = _library("crtbeginS.o"), "--whole-archive", _library("libstdc++.a"), _library("crtendS.o")
    return [linker, "-shared", "--gc-sections", *inputs, "-o", "linked.so"]


def _assemble() -> Command:
    source = replace(driver("image.c", "libstb-dev"), flags=("-S",))
    return ["as", build(source, "gcc -O2"), "-o", "assembled.o"]


def _convert() -> Command:
    steps = "-rotate 12 -blur 0x1.5 -colors 64 +comment converted.gif"
    return ["gm", "convert", "logo:", *steps.split()]


def _rebuilt(name: str, how: str, size: int) -> Workload:
    def program(*flags: str) -> Path:
        return build(driver(f"{name}.cpp", "", *flags), how)

    return Workload(f"{name}, {how}", lambda: [program(), str(size)], edited=lambda: program("-DEDITED"))


def _shape(name: str, count: int, findings: int = 0) -> Workload:
    return Workload(name, lambda: [build(driver("shapes.c"), "gcc -O2"), str(count), name], findings=findings)


_BINUTILS = ("binutils-x86-64-linux-gnu-dbg", "libbinutils-dbg")
LARGE_PROGRAMS = (
    Workload(
        "python3-dbg", lambda: ["python3-dbg", "-SB", _SCRIPTS / "text.py"], ("python3-dbg",), "words.txt"
    ),
    Workload("debugperl", lambda: ["debugperl", _SCRIPTS / "text.pl"], ("perl-debug",), "words.txt"),
    Workload("lua", lambda: ["lua5.4", _SCRIPTS / "text.lua"], ("lua5.4", "liblua5.4-0-dbg"), "words.txt"),
    Workload("ld.gold", lambda: _link("ld.gold"), _BINUTILS),
    Workload("ld.bfd", lambda: _link("ld.bfd"), _BINUTILS),
    Workload("as", _assemble, _BINUTILS),
    Workload("objdump", lambda: ["objdump", "-d", _library("libgomp.so")], _BINUTILS),
    Workload("gm convert", _convert, ("graphicsmagick", "graphicsmagick-dbg")),
    _rebuilt("json", "gcc -O0", 5),
    _rebuilt("standard_library", "gcc -O2", 100),
)
SHAPES = (
    _shape("large_arrays", 10_000_000),
    _shape("many_types", 30_000_000),
    _shape("deep_stacks", 600_000),
    _shape("excused_accesses", 6_000_000),
    _shape("many_findings", 2_000_000, findings=12),
    _shape("many_threads", 300_000),
    _shape("system_calls", 600_000),
)
