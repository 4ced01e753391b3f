"""What facts are read from."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from emusan._loader.debug_info import DebugInfo
    from emusan._loader.image import ElfImage
    from emusan._loader.symbols import SymbolTable
    from emusan._loader.unwind import UnwindTable
    from emusan._shadow_runtime.shapes import Record

    from .cache import CacheFile

LIBC_START = "__libc_start_main"


class ModuleFiles(Protocol):
    """A module's readers, each made on first use, and the place for the shapes of its types."""

    image: ElfImage
    low: int
    high: int
    bias: int
    is_analysed: bool
    is_libc: bool
    is_runtime: bool

    @property
    def symbols(self) -> SymbolTable: ...
    @property
    def unwind(self) -> UnwindTable: ...
    @property
    def debug(self) -> DebugInfo | None: ...
    @property
    def last_build(self) -> CacheFile | None: ...
    @property
    def shapes(self) -> dict[str, Record]: ...
