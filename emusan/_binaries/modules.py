"""The programs and libraries that are mapped, and what has been learnt of each."""

from __future__ import annotations

import bisect
import functools
import mmap
import operator
import os
import re
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from emusan._loader.debug_search import SearchPath
from emusan._loader.errors import SIGNS_OF_DAMAGE, DebugInfoError, ElfError
from emusan._loader.image import ElfImage
from emusan._report.model import Unchecked
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.shapes import Record

from .cache import CacheFile, frozen, thawed
from .garbage import tidy_up

if TYPE_CHECKING:
    from emusan._loader.debug_info import DebugInfo
    from emusan._loader.symbols import SymbolTable
    from emusan._loader.unwind import UnwindTable

    from .facts import Facts

_T = TypeVar("_T")
_PAGE = 4096
_INSTALLED = ("/usr/bin/", "/usr/sbin/", "/usr/lib", "/bin/", "/sbin/", "/lib")
_LOW = operator.attrgetter("low")
_SECONDS_BEFORE_FIRST_SAVE = 0.25
# Saving takes no more than one part in this many of a run.
_WORK_PER_SAVE = 100
_MOST_LAYOUTS = 50_000  # those of types that have since been edited would pile up
_LIBC = re.compile(r"(libc|ld-musl-x86_64|libc\.musl-x86_64)(-[\d.]+)?\.so[.\d]*")
_RUNTIME = re.compile(
    r"(ld-linux-x86-64|ld|lib(m|mvec|pthread|dl|rt|util|resolv|nss_\w+|stdc\+\+|c\+\+|c\+\+abi|gcc_s))(-[\d.]+)?\.so[.\d]*"
)


class Module:
    """Addresses that go to its readers and its cache are link-time addresses: less `bias`."""

    def __init__(self, image: ElfImage, bias: int, owner: Modules) -> None:
        self.image, self.path, self.bias = image, image.path, bias
        self.low = bias + min(each.address for each in image.segments) & -_PAGE
        self.high = bias + max(each.address + each.memory_size for each in image.segments)
        name = image.soname or os.path.basename(self.path)
        self.is_libc = bool(_LIBC.fullmatch(name))
        self.is_runtime = self.is_libc or bool(_RUNTIME.fullmatch(name))
        self.is_damaged = self.has_static_libc = False
        self._owner = owner
        # The runtime's debug info only names frames, so having it installed costs a clean run nothing.
        debug_file = (
            None if self.is_runtime else self._guarded(lambda: owner.search.debug_file_of(image), None)
        )
        self.is_analysed = debug_file is not None
        self._debug_path = debug_file.path if debug_file else None
        files = [image, debug_file] if debug_file and debug_file.path != self.path else [image]
        digests = [each.content_digest().encode() for each in files if owner.cache_folder]
        self.cache = CacheFile(owner.cache_folder, *digests, bytes([self.is_runtime]))
        self.cache_files = [self.cache]

    @functools.cached_property
    def last_build(self) -> CacheFile | None:
        """What can be carried over between builds. A distribution's files are not rebuilt in place."""
        folder, path = self._owner.cache_folder, self.image.real_path
        if not folder or not self.image.is_position_independent or path.startswith(_INSTALLED):
            return None
        self.cache_files.append(CacheFile(folder, b"last build of ", os.fsencode(path)))
        return self.cache_files[-1]

    @functools.cached_property
    def symbols(self) -> SymbolTable:
        from emusan._loader.symbols import SymbolTable

        return SymbolTable(self.image, self._debug_path)

    @functools.cached_property
    def unwind(self) -> UnwindTable:
        from emusan._loader.unwind import UnwindTable

        return UnwindTable(self.image, self._debug_path)

    @functools.cached_property
    def debug(self) -> DebugInfo | None:
        from emusan._loader.debug_info import DebugInfo

        owner, symbols = self._owner, None if self.is_runtime else self.symbols
        found: DebugInfo | None = self._guarded(
            lambda: DebugInfo.find(self.image, owner.debug_dirs, owner.sysroot, symbols), None
        )
        if self.is_analysed and not found:
            self.cache.stop_saving()  # or the next run would lack both the checks and the warning
        return found

    @functools.cached_property
    def facts(self) -> Facts:
        from .facts import Facts

        return Facts(self)

    @functools.cached_property
    def shapes(self) -> dict[str, Record]:
        return self.cache.section("shapes")

    def recall(self, section: str, key: object, learn: Callable[[Facts], _T]) -> _T | None:
        """A cached fact, which `learn` works out if need be. None if the debug info is damaged.

        Named tuples come back as plain ones.
        """
        return self.stored(section, key) or self._learn(section, key, lambda: learn(self.facts))

    def frame_rows(self, low: int, high: int) -> bytes | None:
        """Any run may need a few more of these, so they do without the analysis, which is slow to import."""

        def read() -> bytes:
            from .frame_rows import rows_between

            return rows_between(self.unwind, low, high)

        return self.stored("frames", low) or self._learn("frames", low, read)

    def stored(self, section: str, key: object) -> Any:
        """None if it is not in the cache."""
        found = self.cache.section(section).get(key)
        return found and thawed(found)

    def _learn(self, section: str, key: object, learn: Callable[[], _T]) -> _T | None:
        known = self.cache.section(section)
        if key not in known:
            from .plausibility import check_numbers

            try:
                fact = learn()
                check_numbers(fact)
                known[key] = frozen(fact)
            except (DebugInfoError, RecursionError) as error:
                self.note_damage(error)
                return None
            except SIGNS_OF_DAMAGE as error:
                # The readers have vouched for their data, so the fault is ours, and only this fact is lost.
                if os.environ.get("EFFSAN_DEBUG"):
                    raise
                self._note_own_failure(error)
                return None
            tidy_up()
            self.cache.has_news = True
            self._owner.save_if_due(has_news=True)
        result: _T = thawed(known[key])
        return result

    def _guarded(self, read: Callable[[], _T], default: Any) -> _T | Any:
        try:
            return read()
        except (DebugInfoError, ElfError) as error:
            self.note_damage(error)
            return default

    def _note_own_failure(self, error: Exception) -> None:
        message = (
            f"{self.path}: part of its code gets fewer checks, after an internal error in emusan"
            f" ({type(error).__name__}: {error}); EFFSAN_DEBUG=1 shows where"
        )
        self._owner.warn(Unchecked(reason="internal-error", path=self.path, message=message))

    def note_damage(self, error: Exception) -> None:
        if not self.is_damaged and not self.is_runtime:
            cause = "its types nest too deeply" if isinstance(error, RecursionError) else str(error)
            message = f"{self.path}: {cause}; its code gets heap checks only"
            self._owner.warn(Unchecked(reason="damaged-debug-info", path=self.path, message=message))
        self.is_damaged = True


class Modules:
    def __init__(
        self,
        debug_dirs: tuple[str, ...],
        sysroot: str | None,
        cache_folder: str | None,
        warn: Callable[[Unchecked], None],
    ) -> None:
        self.debug_dirs, self.sysroot, self.cache_folder, self.warn = debug_dirs, sysroot, cache_folder, warn
        self.search = SearchPath(debug_dirs, sysroot)
        self.mapped: list[Module] = []  # by address
        self._ever: dict[tuple[object, ...], Module] = {}
        self._own_files: list[CacheFile] = []
        self._save_at: float | None = None  # None while there is nothing new
        self._seconds_between_saves = _SECONDS_BEFORE_FIRST_SAVE

    def layout_store(self, program: str) -> Callable[[str, Callable[[], bytes]], bytes]:
        """For the layout table's entries, which depend on types alone, and so outlast a rebuild."""
        file = CacheFile(self.cache_folder, b"layouts of ", os.fsencode(os.path.realpath(program)))
        self._own_files.append(file)
        known = file.section("layouts")
        if len(known) > _MOST_LAYOUTS:
            known.clear()

        def recall(key: str, work_out: Callable[[], bytes]) -> bytes:
            if key not in known:
                known[key], file.has_news = work_out(), True
            entry: bytes = known[key]
            return entry

        return recall

    def _cache_files(self) -> list[CacheFile]:
        return [*self._own_files, *(file for module in self._ever.values() for file in module.cache_files)]

    def __iter__(self) -> Iterator[Module]:
        return iter(self.mapped)

    def at(self, address: int) -> Module | None:
        index = bisect.bisect_right(self.mapped, address, key=_LOW)
        return self.mapped[index - 1] if index and address < self.mapped[index - 1].high else None

    def once_at(self, address: int) -> Module | None:
        """A stack that was recorded earlier may pass through a library that has since been closed."""
        return self.at(address) or next(
            (each for each in reversed(self._ever.values()) if each.low <= address < each.high), None
        )

    def is_own_code(self, address: int) -> bool:
        """Whether it is the program's, as against the C or C++ library's."""
        module = self.at(address)
        if not module or module.is_runtime or not module.has_static_libc:
            return not (module and module.is_runtime)
        linked = address - module.bias
        return not module.is_analysed or bool(
            module.recall("own", linked, lambda facts: facts.is_own_code(linked))
        )

    def gap_around(self, address: int, limit: int) -> tuple[int, int]:
        index = bisect.bisect_right(self.mapped, address, key=_LOW)
        return self.mapped[index - 1].high if index else 0, self.mapped[index].low if index < len(
            self.mapped
        ) else limit

    def add(self, path: str, address: int, file_offset: int) -> Module | None:
        """None if the mapping is not the code of a new module."""
        try:
            image, status = ElfImage(path), os.stat(path)
        except (ElfError, OSError):
            return None
        code = [
            each
            for each in image.segments
            if each.prot & 4 and each.offset & -_PAGE <= file_offset < each.offset + each.file_size
        ]
        if not code or self.at(address):
            return None
        bias = address - file_offset + code[0].offset - code[0].address
        if not self._is_laid_out(image, bias):
            return None
        key = (path, bias, status.st_ino, status.st_mtime_ns)
        self._ever[key] = module = self._ever.pop(key, None) or Module(image, bias, self)
        self.mapped = sorted([*self.mapped, module], key=_LOW)
        return module

    def _is_laid_out(self, image: ElfImage, bias: int) -> bool:
        """A program may map some of its own code again, as JIT compilers do, with no data beside it."""
        low = bias + min(each.address for each in image.segments) & -_PAGE
        high = bias + max(each.address + each.memory_size for each in image.segments)
        if low < 0 or any(each.low < high and low < each.high for each in self.mapped):
            return False
        # A dynamic linker reserves a library's whole range before it maps the code.
        first = image.segments[0]
        header = image.read(first.address, 64)
        return all(each.path != image.path for each in self.mapped) or (
            _core.accessible(low, high - low, mmap.PROT_READ) == high - low
            and _core.read(bias + first.address, len(header)) == header
        )

    def remove(self, low: int, high: int) -> list[Module]:
        """Those whose code starts in the range."""
        gone = [each for each in self.mapped if low <= each.bias + each.image.code_span[0] < high]
        if gone:
            self.mapped = [each for each in self.mapped if each not in gone]
        return gone

    def save(self) -> None:
        started = time.monotonic()
        for file in self._cache_files():
            file.save()
        self._save_at = None
        spent = time.monotonic() - started
        self._seconds_between_saves = max(self._seconds_between_saves, _WORK_PER_SAVE * spent)

    def save_if_due(self, has_news: bool = False) -> None:
        """A run that is killed, as by a test's timeout, must still leave the next one less to do."""
        if self._save_at is None:
            self._save_at = time.monotonic() + self._seconds_between_saves if has_news else None
        elif time.monotonic() >= self._save_at:
            self.save()

    def forget_news(self) -> None:
        for file in self._cache_files():
            file.has_news = False
