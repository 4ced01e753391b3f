"""Prints the figures of docs/debug-info.md for the program named on the command line."""

import itertools
import os
import random
import resource
import sys
import time
from collections.abc import Callable, Sequence

from emusan._loader.debug_info import DebugInfo
from emusan._loader.image import ElfImage
from emusan._loader.line_table import LineTable
from emusan._loader.symbols import Symbol
from emusan._loader.unwind import UnwindTable
from emusan._loader.variables import GlobalVariable, Variable


def sample(symbols: Sequence[Symbol], count: int) -> list[Symbol]:
    return random.Random(1).sample(symbols, min(count, len(symbols)))


def open_with_debug_info(path: str) -> tuple[ElfImage, DebugInfo]:
    image = ElfImage(path)
    info = DebugInfo.find(image)
    if info is None:
        sys.exit(f"{path} has no debug information")
    return image, info


def read_as_a_run_does(path: str) -> None:
    image, info = open_with_debug_info(path)
    unwind = UnwindTable(image, info.path)
    variables: list[Variable | GlobalVariable] = []
    for symbol in sample(info.symbols.functions, 2500):
        unwind.rows(symbol.address)
        if function := info.function_at(symbol.address):
            _ = (
                function.is_optimized,
                function.call_sites,
                [call.constructs for call in function.inlined_calls],
            )
            variables += function.variables
    variables += filter(None, (info.global_at(each.address) for each in sample(info.symbols.objects, 1000)))
    for each in {variable.type.target or variable.type for variable in variables}:
        _ = [(member.type.name, member.type.size) for member in info.complete(each).members]


def seconds(work: Callable[[], object]) -> str:
    start = time.process_time()
    work()
    return f"{time.process_time() - start:.4f} s"


def compare_with_pyelftools(path: str) -> None:
    from elftools.elf.elffile import ELFFile

    image, info = open_with_debug_info(path)
    units = list(itertools.islice(info._units.file.units(), 40))
    with open(path, "rb") as file:
        dwarf = ELFFile(file).get_dwarf_info()
    theirs = list(itertools.islice(dwarf.iter_CUs(), 40))
    jobs = {
        "entries": (
            lambda: [sum(1 for _ in unit.iter_DIEs()) for unit in theirs],
            lambda: [sum(1 for _ in unit.all_entries(None)) for unit in units],
        ),
        "lines": (
            lambda: [lines.get_entries() for lines in map(dwarf.line_program_for_CU, theirs) if lines],
            lambda: [LineTable(unit, 1) for unit in units],
        ),
        "first unwind row": (dwarf.EH_CFI_entries, lambda: UnwindTable(image).row_at(image.entry)),
    }
    for name, (reference, own) in jobs.items():
        own_time = seconds(own)
        print(f"{name}: pyelftools {seconds(reference)}, emusan {own_time}")


if __name__ == "__main__":
    if len(sys.argv) != 2 or not os.path.isfile(sys.argv[1]):
        sys.exit(f"usage: {sys.argv[0]} PROGRAM")
    read_as_a_run_does(sys.argv[1])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"a run's reading, with Python's start: {time.process_time():.2f} s, {peak} MB")
    compare_with_pyelftools(sys.argv[1])
