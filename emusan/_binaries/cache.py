"""Keeps what was learnt of a binary between runs, in one file for each content.

The cache is disposable: whatever is wrong with a file or the folder, the run goes on without it.
"""

import contextlib
import functools
import hashlib
import marshal
import os
import zlib
from importlib.machinery import EXTENSION_SUFFIXES
from typing import Any

import emusan
from emusan._loader.mapped_file import release_all_pages

_SUFFIX = ".analysis"
_CODE = (".py", ".abi3.so")
_COMPILED = os.path.join(os.path.dirname(emusan.__file__), "_compiled__mypyc" + EXTENSION_SUFFIXES[0])
_LARGEST_FOLDER = 256 << 20
_MARSHAL_VERSION = 2  # the last whose output depends on the values alone

Sections = dict[str, dict[Any, Any]]


def frozen(fact: Any) -> bytes:
    """In a tenth of the memory. Named tuples come back as plain ones."""
    try:
        return marshal.dumps(fact, _MARSHAL_VERSION)
    except ValueError:
        return marshal.dumps(_plain(fact), _MARSHAL_VERSION)


def _plain(fact: Any) -> Any:
    if isinstance(fact, dict):
        return {key: _plain(value) for key, value in fact.items()}
    if isinstance(fact, tuple):
        return tuple(map(_plain, fact))
    return list(map(_plain, fact)) if isinstance(fact, list) else fact


def thawed(stored: bytes) -> Any:
    return marshal.loads(stored)


def cache_folder() -> str | None:
    if "EFFSAN_CACHE" in os.environ:
        return os.path.abspath(os.environ["EFFSAN_CACHE"]) if os.environ["EFFSAN_CACHE"] else None
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(base, "emusan") if os.path.isabs(base) else None


@functools.cache
def _version() -> bytes:
    """Of the code whose results are stored, so that an edited checkout does not read its old results."""
    digest = hashlib.sha256(emusan.__version__.encode())
    for package in ("_analysis", "_binaries", "_hooks", "_loader", "_shadow_runtime"):
        with contextlib.suppress(OSError):
            folder = os.path.join(os.path.dirname(emusan.__file__), package)
            for name in sorted(
                name for name in os.listdir(folder) if name.endswith(_CODE) and "_core" not in name
            ):
                with open(os.path.join(folder, name), "rb") as source:
                    digest.update(source.read())
    # An edit takes effect only once it is compiled. The library's build ID is in its first page.
    with contextlib.suppress(OSError), open(_COMPILED, "rb") as library:
        digest.update(library.read(4096))
    return digest.digest()


def _checksum_of(path: str, content: bytes) -> int:
    return zlib.crc32(content, zlib.crc32(os.path.basename(path).encode()))


class CacheFile:
    def __init__(self, folder: str | None, *contents: bytes | memoryview) -> None:
        self.has_news = False
        self._path = None
        self._checksum: int | None = None
        if folder:
            digest = hashlib.sha256(_version())
            for content in contents:
                digest.update(content)
            self._path = os.path.join(folder, digest.hexdigest()[:40] + _SUFFIX)
        self._sections = self._read()

    def section(self, name: str) -> dict[Any, Any]:
        return self._sections.setdefault(name, {})

    def stop_saving(self) -> None:
        self._path = None

    def _read(self) -> Sections:
        """Empty if the file is as we last read or wrote it."""
        if self._path and os.path.isfile(self._path):
            with contextlib.suppress(OSError, ValueError, EOFError), open(self._path, "rb") as file:
                # Whoever can write the file can switch checks off.
                if os.fstat(file.fileno()).st_uid != os.geteuid():
                    return {}
                checksum = int(file.readline(12))
                if checksum == self._checksum:
                    return {}
                content = file.read()
                if checksum == _checksum_of(self._path, content):
                    self._checksum = checksum
                    with contextlib.suppress(OSError):
                        os.utime(self._path)  # the longest unused goes first
                    return dict(marshal.loads(content))
        return {}

    def save(self) -> None:
        """Adds what other runs have stored meanwhile. Of two that save at once, one's news may be lost."""
        if not self.has_news or not self._path:
            return
        self.has_news = False
        release_all_pages()  # which makes room for the file's content
        for name, section in self._read().items():
            self.section(name).update(section | self.section(name))
        content = marshal.dumps(self._sections, _MARSHAL_VERSION)
        folder, self._checksum = os.path.dirname(self._path), _checksum_of(self._path, content)
        temporary = f"{self._path}.{os.urandom(6).hex()}{_SUFFIX}"
        try:
            os.makedirs(folder, 0o700, exist_ok=True)
            with open(temporary, "xb") as file:
                file.writelines([b"%d\n" % self._checksum, content])
            os.replace(temporary, self._path)
            trim(folder, _LARGEST_FOLDER)
        except OSError:
            with contextlib.suppress(OSError):
                os.unlink(temporary)


def trim(folder: str, most_bytes: int) -> None:
    with os.scandir(folder) as entries:
        files = [(each.stat(), each.path) for each in entries if each.name.endswith(_SUFFIX)]
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime_ns):
        most_bytes -= max(status.st_size, 4096)
        if most_bytes < 0:
            os.unlink(path)
