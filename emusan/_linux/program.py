"""Finds the file that a command names, as a shell and the kernel would."""

import errno
import os
import stat
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emusan._loader.errors import ElfError
from emusan._loader.image import ElfImage

from .errors import CANNOT_EXECUTE, NOT_FOUND, CannotRun
from .sanitizers import sanitizer_of
from .sysroot import default_sysroot, in_sysroot

ELF_MAGIC = b"\x7fELF"
_DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin"
_HEADER_SIZE = 256
_MOST_SCRIPTS = 5


class Program(NamedTuple):
    path: str  # the ELF file on the host: for a script, its interpreter
    argv: list[str]
    exec_name: str  # the name that was passed to exec


def resolve_program(argv: Sequence[str], env: Mapping[str, str], sysroot: str | None = None) -> Program:
    """Raises CannotRun."""
    if not argv or not argv[0]:
        raise CannotRun(NOT_FOUND, "no program was named")
    if any("\0" in text for text in (*argv, *env, *env.values())):
        raise CannotRun(CANNOT_EXECUTE, "an argument or environment variable contains a NUL character")
    sysroot = checked_sysroot(sysroot)
    name = argv[0] if "/" in argv[0] else _search(argv[0], env.get("PATH", _DEFAULT_PATH))
    try:
        program = follow_scripts(name, list(argv), sysroot, shell="/bin/sh")
    except OSError as error:
        if error.errno == errno.EACCES and _is_elf_file(name):
            read_images(name, sysroot)  # chmod would not help an object file
        status = NOT_FOUND if error.errno in (errno.ENOENT, errno.ENOTDIR) else CANNOT_EXECUTE
        role = "" if error.filename == name else f"{name}: its interpreter "
        # A script saved with CRLF names an interpreter that ends in a carriage return.
        shown = str(error.filename).replace("\r", "\\r")
        raise CannotRun(status, f"{role}{shown}: {error.strerror}") from None
    read_images(program.path, sysroot)
    return program


def _is_elf_file(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb", buffering=0) as file:
        return file.read(len(ELF_MAGIC)) == ELF_MAGIC


def checked_sysroot(sysroot: str | None) -> str | None:
    if sysroot is None:
        return default_sysroot()
    if not os.path.isdir(sysroot):
        raise CannotRun(NOT_FOUND, f"the sysroot {sysroot} is not a folder")
    return os.path.realpath(sysroot).rstrip("/") or None


def _search(name: str, search_path: str) -> str:
    candidates = [os.path.join(folder or ".", name) for folder in search_path.split(":")]
    files = [path for path in candidates if os.path.isfile(path)]
    if not files:
        hint = f" (for the file in this folder, write ./{name})" if os.path.isfile(name) else ""
        raise CannotRun(NOT_FOUND, f"{name}: command not found{hint}")
    return next((path for path in files if os.access(path, os.X_OK)), files[0])


def read_header(path: str) -> bytes:
    """The start of a file that exec would accept. Raises OSError."""
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise OSError(errno.EISDIR, "is a folder", path)
    if not stat.S_ISREG(mode):
        raise OSError(errno.EACCES, "is not a regular file", path)
    if not os.access(path, os.X_OK, effective_ids=True):
        raise OSError(errno.EACCES, "Permission denied (the file is not executable)", path)
    with open(path, "rb", buffering=0) as file:
        return file.read(_HEADER_SIZE)


def follow_scripts(name: str, argv: list[str], sysroot: str | None, shell: str | None = None) -> Program:
    """Follows #! lines to a binary file. `shell` runs text that has no such line. Raises OSError."""
    path = guest_path = name
    for _ in range(_MOST_SCRIPTS + 1):
        header = read_header(path)
        line = header.partition(b"\n")[0]
        if header.startswith(b"#!") and (text := line[2:].partition(b"\0")[0].strip(b" \t")):
            interpreter = text.replace(b"\t", b" ").partition(b" ")[0]
            argument = text[len(interpreter) :].lstrip(b" \t")
            prefix = [os.fsdecode(word) for word in (interpreter, argument) if word]
        elif shell and _is_text(header):
            prefix = [shell]
        else:
            return Program(path, argv, name)
        argv = [*prefix, guest_path, *argv[1:]]
        guest_path = prefix[0]
        path = guest_path if os.path.exists(guest_path) else in_sysroot(sysroot, guest_path)
    raise OSError(errno.ELOOP, "too many levels of #! scripts", name)


def _is_text(header: bytes) -> bool:
    is_cut_elf = ELF_MAGIC.startswith(header[:4])
    return not is_cut_elf and all(byte >= 32 or byte in b"\t\n\r\f\x1b" for byte in header)


def read_images(path: str, sysroot: str | None) -> list[tuple[str, ElfImage]]:
    """The real path and image of the program, then of its dynamic linker if it has one."""
    try:
        image = ElfImage(path)
        images = [(os.path.realpath(path), image)]
        if not image.entry:
            raise CannotRun(CANNOT_EXECUTE, f"{path}: a shared library, which has no entry point")
        if sanitizer := sanitizer_of(image):
            raise CannotRun(
                CANNOT_EXECUTE,
                f"{path} was built with {sanitizer}, which needs the addresses that emusan uses;"
                " build it with -g and without -fsanitize",
            )
        if image.interpreter:
            linker = in_sysroot(sysroot, image.interpreter)
            if not os.path.exists(linker):
                hint = "" if sysroot else " (--sysroot names a folder that has it)"
                raise CannotRun(NOT_FOUND, f"{path}: its interpreter {image.interpreter} is missing{hint}")
            images.append((os.path.realpath(linker), ElfImage(linker)))
    except ElfError as error:
        raise CannotRun(CANNOT_EXECUTE, str(error)) from None
    return images
