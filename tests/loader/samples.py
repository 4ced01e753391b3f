"""Builds the sample programs, and reduces what the loader says of a file to plain data."""

import functools
import shutil
import subprocess
from pathlib import Path

from emusan._loader.debug_info import DebugInfo
from emusan._loader.image import ElfImage
from support import IS_X86_HOST, build

PROGRAMS = Path(__file__).parent / "programs"


def c_program(how="gcc -O0"):
    return build(PROGRAMS / "sample.c", how, str(PROGRAMS / "other.c"))


def cxx_program(how="gcc -O0"):
    return build(PROGRAMS / "classes.cpp", how)


@functools.cache
def debug_info(program):
    return DebugInfo.find(ElfImage(program))


def function(info, name):
    (found,) = info.functions_named(name)
    return found


def global_type(info, symbol):
    (found,) = info.symbols.named(symbol)
    return info.global_at(found.address).type


def copy_of(program, folder, name=None):
    folder.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copy(program, folder / (name or program.name)))


def tool(name, *arguments, **options):
    if not IS_X86_HOST and name in ("objcopy", "readelf", "dwp"):
        name = f"x86_64-linux-gnu-{name}"
    return subprocess.run(
        [name, *map(str, arguments)], check=True, capture_output=True, text=True, **options
    ).stdout
