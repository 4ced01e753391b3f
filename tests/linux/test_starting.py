"""Finding and loading the program, and the statuses 125 to 127 when that fails."""

import os
import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from emusan._linux.sysroot import in_sysroot
from support import IS_X86_HOST, assert_runs_as_native, build_text, compiler_command, sanitized

ECHO = """
#include <stdio.h>
int main(int argc, char **argv) { for (int i = 0; i < argc; i++) puts(argv[i]); }
"""


def executable(path, content):
    path.write_bytes(content)
    path.chmod(0o755)
    return path


def patched(data, offset, new):
    return data[:offset] + new + data[offset + len(new) :]


def assert_refused(program, status, cause, **options):
    outcome = sanitized(program, **options)
    assert (outcome.status, outcome.stdout, outcome.findings) == (status, b"", []), outcome.stderr
    assert cause in outcome.stderr
    assert "Traceback" not in outcome.stderr and "internal error" not in outcome.stderr


BAD_FILES = {
    "cut in the header": (lambda elf: elf[:30], 126, "truncated"),
    "cut in a segment": (lambda elf: elf[:5000], 126, "truncated"),
    "empty": (lambda elf: b"", 126, "empty"),
    "another CPU": (lambda elf: patched(elf, 18, struct.pack("<H", 183)), 126, "AArch64"),
    "32 bits": (lambda elf: patched(patched(elf, 4, b"\1"), 18, b"\3\0"), 126, "32-bit"),
    "another system": (lambda elf: b"MZ\x90\0" + bytes(200), 126, "not an ELF"),
    "no linker": (lambda elf: elf.replace(b"/ld-linux", b"/ld-other"), 127, "/lib64/ld-other-x86-64.so.2"),
    "no library": (lambda elf: elf.replace(b"libc.so.6", b"libq.so.6"), 127, "libq.so.6"),
    "no script interpreter": (lambda elf: b"#!/no/such\n", 127, "/no/such"),
    "CRLF script": (lambda elf: b"#!/bin/sh\r\n", 127, "/bin/sh\\r"),
    "script that names itself": (lambda elf: b"#!./bad\n", 126, "too many levels"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_is_named_for_what_it_is(name, tmp_path):
    damage, status, cause = BAD_FILES[name]
    executable(tmp_path / "bad", damage(build_text(ECHO).read_bytes()))
    assert_refused("./bad", status, cause, cwd=tmp_path)


def test_what_is_no_program(tmp_path):
    shutil.copyfile(build_text(ECHO), tmp_path / "plain")
    os.mkfifo(tmp_path / "fifo", 0o755)
    assert_refused("./missing", 127, "No such file", cwd=tmp_path)
    assert_refused("plain", 127, "./plain", cwd=tmp_path)
    assert_refused("./plain", 126, "not executable", cwd=tmp_path)
    assert_refused("./fifo", 126, "not a regular file", cwd=tmp_path)
    assert_refused(tmp_path, 126, "folder")
    assert_refused(build_text(ECHO, "gcc -c"), 126, "object file")
    assert_refused(
        build_text("int f(void) { return 1; }", "gcc -shared -nostartfiles"), 126, "shared library"
    )


def test_a_name_is_looked_up_as_a_shell_would(tmp_path):
    for folder in "first", "second":
        (tmp_path / folder).mkdir()
    (tmp_path / "first/tool").write_text("not executable")
    shutil.copy(build_text(ECHO), tmp_path / "second/tool")
    outcome = sanitized("tool", "--help", env={"PATH": f"{tmp_path}/first:{tmp_path}/second"})
    assert (outcome.status, outcome.stdout) == (0, b"tool\n--help\n")


@pytest.mark.skipif(not IS_X86_HOST, reason="the reference is the real kernel")
def test_scripts(tmp_path):
    inner = executable(tmp_path / "inner", f"#! {build_text(ECHO)}  one  argument \n".encode())
    outer = executable(tmp_path / "outer", f"#!{inner}".encode())
    assert b"one  argument\n" in assert_runs_as_native(outer, "last").stdout
    assert sanitized(executable(tmp_path / "bare", b"exit $1\n"), "4").status == 4


def system_file(name):
    command = [*compiler_command("gcc"), f"-print-file-name={name}"]
    return Path(subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip())


def test_a_sysroot_supplies_the_linker_and_libraries(tmp_path):
    libraries = tmp_path / "lib/x86_64-linux-gnu"
    libraries.mkdir(parents=True)
    for name in "ld-linux-x86-64.so.2", "libc.so.6":
        shutil.copy(system_file(name), libraries)
    (tmp_path / "lib64").mkdir()
    (tmp_path / "lib64/ld-of-its-era.so").symlink_to("/lib/x86_64-linux-gnu/ld-linux-x86-64.so.2")
    library = build_text("int era(void) { return 17; }", "gcc -shared -fPIC -Wl,-soname,libm.so.6")
    shutil.copy(library, libraries / "libm.so.6")
    how = "gcc -Wl,--dynamic-linker=/lib64/ld-of-its-era.so"
    program = build_text("int era(void); int main(void) { return era(); }", how, libraries=str(library))

    outcome = sanitized(program, flags=["--sysroot", tmp_path])
    assert (outcome.status, outcome.findings) == (17, []), outcome.stderr
    assert_refused(program, 127, "ld-of-its-era.so")
    assert "no-such" in sanitized(program, flags=["--sysroot", "no-such"]).stderr


def test_links_stay_within_the_sysroot(tmp_path):
    (tmp_path / "usr/lib").mkdir(parents=True)
    (tmp_path / "usr/lib/real.so").touch()
    (tmp_path / "lib").symlink_to("../../../usr/lib")
    (tmp_path / "usr/lib/loop.so").symlink_to("/lib/loop.so")
    assert in_sysroot(str(tmp_path), "/lib/real.so") == f"{tmp_path}/usr/lib/real.so"
    assert in_sysroot(str(tmp_path), "/lib/loop.so") == "/lib/loop.so"
    assert in_sysroot(str(tmp_path), "/home/data") == "/home/data"
