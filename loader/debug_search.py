"""Locates separate debug files, and checks that they belong, without reading any DWARF."""

import os
from collections.abc import Iterable, Iterator

from .elf_file import ElfFile
from .errors import DebugInfoError, ElfError

StrPath = str | os.PathLike[str]
_SYSTEM_FOLDER = "/usr/lib/debug"


def open_files(paths: Iterable[str]) -> Iterator[ElfFile]:
    """Those of the paths that are ELF files."""
    for path in dict.fromkeys(paths):
        try:
            yield ElfFile(path)
        except ElfError:
            continue


def _stored(file: ElfFile, name: str) -> bytes:
    section = file.section(name)
    return bytes(file.stored_bytes(section)[:8192]) if section else b""


def _debug_sup(file: ElfFile) -> tuple[bytes, bytes]:
    """The file name and checksum in .debug_sup, DWARF 5's form of .gnu_debugaltlink."""
    data = file.content(".debug_sup")
    if not data:
        return b"", b""
    from .encoding import c_string, counted_block  # compiled, with much that a warm run does without

    name, at = c_string(data, 3)
    return name, counted_block(data, at)[0]


class SearchPath:
    def __init__(self, debug_dirs: Iterable[StrPath] = (), sysroot: StrPath | None = None) -> None:
        self._sysroot = os.path.realpath(sysroot).rstrip("/") if sysroot else ""
        self.folders = [*map(os.path.abspath, debug_dirs), *self.in_sysroot(_SYSTEM_FOLDER), _SYSTEM_FOLDER]

    def in_sysroot(self, path: str) -> list[str]:
        return [self._sysroot + path] if self._sysroot and os.path.isabs(path) else []

    def _by_build_id(self, build_id: str | None) -> list[str]:
        if not build_id:
            return []
        return [f"{folder}/.build-id/{build_id[:2]}/{build_id[2:]}.debug" for folder in self.folders]

    def _by_name(self, image: ElfFile, name: str) -> Iterator[str]:
        for home in map(os.path.dirname, (image.real_path, image.path)):
            yield from (f"{home}/{name}", f"{home}/.debug/{name}")
            installed = home.removeprefix(self._sysroot) if home.startswith(f"{self._sysroot}/") else home
            for folder in self.folders:
                yield from (f"{folder}{installed}/{name}", f"{folder}/{name}")

    def debug_file_of(self, image: ElfFile) -> ElfFile | None:
        if image.has_debug_sections:
            return image
        link = _stored(image, ".gnu_debuglink")
        own_name = os.path.basename(image.real_path)
        names = [os.fsdecode(link.partition(b"\0")[0])] if link else []
        names += [f"{own_name}.debug", own_name] if image.build_id else []
        paths = self._by_build_id(image.build_id) + [
            path for name in names for path in self._by_name(image, name)
        ]
        for file in open_files(filter(os.path.isfile, paths)):
            if not file.has_debug_sections:
                continue
            if image.build_id and file.build_id:
                if file.build_id == image.build_id:
                    return file
            elif link and file.crc32() == int.from_bytes(link[-4:], "little"):
                return file
        return None

    def supplement_of(self, file: ElfFile) -> ElfFile:
        stored_name, _, identity = _stored(file, ".gnu_debugaltlink").partition(b"\0")
        if not stored_name:
            stored_name, identity = _debug_sup(file)
        if not stored_name:
            raise DebugInfoError("damaged DWARF: it refers to a supplementary file and names none")
        name = os.fsdecode(stored_name)
        paths = [os.path.join(os.path.dirname(path), name) for path in (file.real_path, file.path)]
        paths += self.in_sysroot(name) + self._by_build_id(identity.hex())
        for folder in (*self.folders, os.path.dirname(file.real_path)):
            paths += [f"{folder}/{name.removeprefix(_SYSTEM_FOLDER)}", f"{folder}/{os.path.basename(name)}"]
        for candidate in open_files(paths):
            if candidate.build_id == identity.hex() or (identity and _debug_sup(candidate)[1] == identity):
                return candidate
        raise DebugInfoError(f"the supplementary debug file {name} is missing or from another build")


def find_debug_file(
    image: ElfFile, debug_dirs: Iterable[StrPath] = (), sysroot: StrPath | None = None
) -> str | None:
    """The file with the image's DWARF, which is image.path itself if that is not stripped."""
    file = SearchPath(debug_dirs, sysroot).debug_file_of(image)
    return file.path if file else None
