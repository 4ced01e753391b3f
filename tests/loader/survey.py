"""Asks the loader everything about a file. As a script, does so on seeded mutations of the file."""

import contextlib
import random
import resource
import signal
import sys
from pathlib import Path

from emusan._loader.debug_info import DebugInfo
from emusan._loader.elf_file import ElfFile
from emusan._loader.errors import DebugInfoError, ElfError
from emusan._loader.image import ElfImage
from emusan._loader.symbols import SymbolTable
from emusan._loader.unwind import UnwindTable


def describe_type(info, described, depth=2):
    if described is None or not depth:
        return described and described.name
    described = info.complete(described)
    _ = described.whereabouts and info.has_struct(*described.whereabouts)
    members = [
        (*each[:2], describe_type(info, each.type, depth - 1), *each[3:]) for each in described.members
    ]
    target = describe_type(info, described.target, depth - 1)
    return described.kind, described.name, described.size, described.count, members, target


def describe_variable(info, variable):
    return variable.name, describe_type(info, variable.type), variable.inline_depth, variable.locations


def describe_function(info, address):
    found = info.function_at(address)
    if found is None:
        return None
    _ = (
        found.call_sites,
        found.frame_base,
        found.digest,
        info.result_type_of("puts", found),
        info.functions_named(found.name),
    )
    return {
        "name": (found.name, found.entry, found.ranges, found.is_optimized, found.is_variadic),
        "types": [describe_type(info, each) for each in (found.result, found.constructs, found.destroys)],
        "parameters": [each.name for each in found.parameters],
        "variables": sorted((describe_variable(info, each) for each in found.variables), key=repr),
        "inlined": [
            (call.name, call.ranges, describe_type(info, call.constructs)) for call in found.inlined_calls
        ],
        "lines": [
            [(place.function, place.file, place.line) for place in info.lines_at(at)]
            for low, high in found.ranges[:4]
            for at in range(low, high, max((high - low) // 8, 1))
        ],
    }


def describe_global(info, address):
    found = info.global_at(address)
    return found and (found.name, found.address, describe_type(info, found.type))


def survey(path, **where):
    """Equal for two files with the same code, however their debug information is stored."""
    info = DebugInfo.find(ElfImage(path), **where)
    functions = {each.address: describe_function(info, each.address) for each in info.symbols.functions}
    objects = {each.address: describe_global(info, each.address) for each in info.symbols.objects}
    return {address: found for address, found in (functions | objects).items() if found}


def ask_everything(path, addresses):
    """Carries on past the two permitted errors, and returns how many there were."""
    try:
        image = ElfImage(path)
    except ElfError:
        return 1
    symbols, unwind, info = SymbolTable(image), UnwindTable(image), DebugInfo.find(image)
    _ = image.soname, image.build_id, image.read(image.entry, 16), symbols.imports, symbols.ifunc_slots
    questions = [symbols.function_at, unwind.row_at]
    if info:
        questions += [
            lambda at: describe_function(info, at),
            lambda at: describe_global(info, at),
            info.lines_at,
        ]
    answered = 0
    for address in addresses:
        for question in questions:
            with contextlib.suppress(DebugInfoError):
                question(address)
                answered += 1
    return len(addresses) * len(questions) - answered


def mutate(original, regions, rng):
    data = bytearray(original)
    start, size = rng.choice(regions)
    if rng.random() < 0.03:
        return data[: start + rng.randrange(size)]
    for _ in range(rng.choice((1, 1, 2, 4, 16))):
        at, source = start + rng.randrange(size), start + rng.randrange(size)
        patches = (rng.randbytes(1), bytes([data[at] ^ 1 << rng.randrange(8)]), data[source : source + 4])
        patch = rng.choice((*patches, b"\0" * 4, b"\xff" * rng.choice((1, 4, 8, 12)), b"\xff\xff\xff\x7f"))
        data[at : at + len(patch)] = patch
    return data


def fuzz(program, victim, seeds):
    """Damages `victim` in place: the program itself, or a file that holds its debug information."""
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
    symbols = SymbolTable(ElfImage(program))
    addresses = sorted({each.address for each in symbols.functions + symbols.objects if each.size})
    sections, original = ElfFile(victim).sections, victim.read_bytes()
    regions = [
        (each.offset, each.size)
        for each in sections
        if each.size and each.offset + each.size <= len(original)
    ]
    regions += [(each.offset, each.size) for each in sections if "debug_" in each.name] * 4
    regions += [(each.offset, each.size) for each in sections if "debug_info" in each.name] * 12
    regions += [(0, 64), (64, 700), (len(original) - 64 * len(sections), 64 * len(sections))] * 3
    noticed = 0
    for seed in seeds:
        print(f"seed {seed}", file=sys.stderr)
        victim.unlink()  # earlier mappings must keep their bytes
        victim.write_bytes(mutate(original, regions, random.Random(seed)))
        signal.setitimer(signal.ITIMER_PROF, 10)
        noticed += bool(ask_everything(program, addresses))
    victim.unlink()
    victim.write_bytes(original)
    return noticed


if __name__ == "__main__":
    print(fuzz(Path(sys.argv[1]), Path(sys.argv[2]), range(*map(int, sys.argv[3:]))))
