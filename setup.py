"""Builds the C core against the `unicorn` wheel's static library, the other C modules and the launcher.

It also compiles the analysis with mypyc, unless EMUSAN_COMPILE is 0.
"""

import importlib.metadata
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.dist import Distribution

UNICORN_VERSION = "2.1.4"
CORE = Path("shadow_runtime/core")
C_FLAGS = ["-std=gnu11", "-O2", "-Wall", "-Wextra", "-fvisibility=hidden", "-fno-plt"]
# Checks call small functions of other files. Assembly names static data, which so must stay in one piece.
WHOLE_CORE = [] if "clang" in os.environ.get("CC", "") else ["-flto", "-flto-partition=one"]
NEWEST_PYTHON_FOR_MYPYC = (3, 15)
BUILDING_STEPS = {"bdist_wheel", "editable_wheel", "build", "build_ext", "install", "develop"}
COMMANDS = ("effsan-run", "effsan-fuzz", "effsan-triage", "effsan-valgrind")


def unicorn_folder() -> Path:
    unicorn = importlib.metadata.distribution("unicorn")
    if unicorn.version != UNICORN_VERSION:
        raise SystemExit(
            f"emusan relies on the internals of unicorn {UNICORN_VERSION}; found {unicorn.version}"
        )
    return Path(str(unicorn.locate_file("unicorn")))


def core_extension() -> Extension:
    unicorn = unicorn_folder()
    sources = sorted(CORE.rglob("*.c"))
    text = "".join(source.read_text() for source in sources)
    wrapped = re.findall(r"^WRAP(?:\([^,]+, |_\w+\()(\w+)", text, re.MULTILINE)
    return Extension(
        "emusan._shadow_runtime._core",
        sources=[str(source) for source in sources],
        depends=[str(header) for header in sorted(CORE.rglob("*.h"))],
        include_dirs=[str(CORE), str(unicorn / "include")],
        define_macros=[("_GNU_SOURCE", "1"), ("Py_LIMITED_API", "0x030B0000")],
        py_limited_api=True,
        extra_objects=[str(unicorn / "lib/libunicorn.a")],
        libraries=["m", "pthread", "rt"],
        extra_compile_args=[*C_FLAGS, *WHOLE_CORE],
        extra_link_args=[
            *WHOLE_CORE,
            "-Wl,--exclude-libs,ALL,--wrap=qemu_memalign",
            *(f"-Wl,--wrap={name}_x86_64" for name in wrapped),
        ],
    )


class BuildScripts(Distribution().get_command_class("build_scripts")):
    def run(self) -> None:
        super().run()
        first, *others = (Path(self.build_dir, name) for name in COMMANDS)
        compiler = shlex.split(os.environ.get("CC", "gcc"))
        command = [
            *compiler,
            "-D_GNU_SOURCE",
            "-Os",
            "-s",
            "-Wall",
            "-Wextra",
            "launcher/launcher.c",
            "-o",
            first,
        ]
        if subprocess.run([*command, "-static"]).returncode:
            self.warn("there is no static C library, so LD_PRELOAD will also be loaded into the launcher")
            subprocess.run(command, check=True)
        for other in others:
            shutil.copy(first, other)
        # Python runs a file that ends in a zip archive, so `python -X importtime effsan-run` works too.
        for launcher in first, *others:
            module = launcher.name.removeprefix("effsan-")
            with zipfile.ZipFile(launcher, "a") as archive:
                archive.writestr(
                    zipfile.ZipInfo("__main__.py"), f"from emusan._cli.{module} import main\nmain()\n"
                )


def inner_loops(name: str, folder: str) -> Extension:
    return Extension(
        name,
        sources=[str(source) for source in sorted(Path(folder).glob("*.c"))],
        depends=[str(header) for header in sorted(Path(folder).glob("*.h"))],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        py_limited_api=True,
        extra_compile_args=C_FLAGS,
    )


def compiled_analysis() -> list[Extension]:
    """These serve only this version of Python. Any other finds the modules' source beside them."""
    is_wanted = os.environ.get("EMUSAN_COMPILE") != "0" and sys.version_info[:2] <= NEWEST_PYTHON_FOR_MYPYC
    if not is_wanted or BUILDING_STEPS.isdisjoint(sys.argv):
        return []
    from mypyc.build import mypycify

    paths = [
        line for line in Path("compiled_modules.txt").read_text().splitlines() if not line.startswith("#")
    ]
    options = [
        "--config-file=",
        "--follow-imports=silent",
        "--ignore-missing-imports",
        "--cache-dir=build/mypy",
    ]
    library, *shims = mypycify(
        [*options, *paths],
        opt_level="1",
        debug_level="0",
        multi_file=True,
        target_dir="build/mypyc",
        group_name="emusan._compiled",
    )
    library.include_dirs.append("build/mypyc/emusan")
    # A newer compiler may warn about generated code.
    for each in library, *shims:
        each.extra_compile_args = [*each.extra_compile_args, "-Wno-error", "-fno-plt"]
    return [library, *shims]


class BuildExtensions(Distribution().get_command_class("build_ext")):
    def build_extensions(self) -> None:
        """With each extension's files compiled side by side."""
        compile_in_turn = self.compiler.compile
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:

            def compile_at_once(sources: list[str], **options: object) -> list[str]:
                return list(pool.map(lambda source: compile_in_turn([source], **options)[0], sources))

            self.compiler.compile = compile_at_once
            super().build_extensions()


setup(
    scripts=["launcher/_effsan-main"],
    cmdclass={"build_ext": BuildExtensions, "build_scripts": BuildScripts},
    packages=find_packages(include=["emusan", "emusan.*"]),
    package_data={"": ["py.typed", "*.pyi"]},
    include_package_data=False,
    ext_modules=[
        core_extension(),
        inner_loops("emusan._loader._dwarf", "loader/native"),
        inner_loops("emusan._analysis._inner_loops", "emusan/_analysis/native"),
        *compiled_analysis(),
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
