"""Turns the core's interned stacks into source-level frames."""

import functools
from collections.abc import Sequence

from emusan._analysis.callees import name_called_before
from emusan._binaries.modules import Module, Modules
from emusan._hooks.contracts import CONTRACTS
from emusan._hooks.installer import Hooks
from emusan._loader.demangle import demangle
from emusan._report.model import Frame
from emusan._shadow_runtime import _core

# The symbol's name, whether the address is its first, and the places of DebugInfo.lines_at.
_Source = tuple[str | None, bool, Sequence[tuple[str | None, str | None, str | None, int, int]]]


def _read_source(module: Module, address: int, is_load: bool, has_lines: bool) -> _Source:
    debug = module.debug
    symbol = module.symbols.function_at(address) or (debug.symbols.function_at(address) if debug else None)
    places = debug.lines_at(address, is_load) if debug and has_lines else []
    return symbol.name if symbol else None, symbol is not None and symbol.address == address, places


def _source_of(module: Module, address: int, is_load: bool) -> _Source:
    """A finding that comes in every run would otherwise have each of them unpack the DWARF."""
    if module.is_analysed:
        key = address, is_load
        if known := module.recall("places", key, lambda _: _read_source(module, *key, has_lines=True)):
            return known
    return _read_source(module, address, is_load, has_lines=False)


class Stacks:
    def __init__(self, modules: Modules, hooks: Hooks) -> None:
        self._modules, self._hooks = modules, hooks
        self._frames_at = functools.cache(self._read_frames)

    def frames(self, stack: int, is_load: bool = False) -> tuple[Frame, ...]:
        """Down to `main`, below which there is only the C library."""
        frames: list[Frame] = []
        addresses = _core.stack_addresses(stack)
        for position, address in enumerate(addresses):
            module = self._modules.once_at(address)
            if not position and module and address in self._hooks.name_at:
                name = self.called_name(self._hooks.name_at[address], addresses)
                is_runtime = not self._modules.is_own_code(address)
                frames.append(
                    Frame(
                        function=demangle(name),
                        symbol=name,
                        module=module.path,
                        offset=address - module.bias,
                        runtime=is_runtime,
                    )
                )
                continue
            frames += self._frames_at(module, address, is_load and not position)
            if frames[-1].function == "main":
                break
        while len(frames) > 1 and frames[-1].runtime and not all(frame.runtime for frame in frames):
            frames.pop()
        return tuple(frames)

    def frames_at(self, address: int) -> tuple[Frame, ...]:
        """Of one instruction: the calls that are inlined there, and its function."""
        return tuple(self._frames_at(self._modules.once_at(address), address, False))

    def called_name(self, hooked: str, addresses: tuple[int, ...]) -> str:
        """Functions such as memcpy and memmove share their code, so the call tells which was meant."""
        module = self._modules.once_at(addresses[1]) if hooked in CONTRACTS and len(addresses) > 1 else None
        called = (
            name_called_before(module.image, module.symbols, addresses[1] + 1 - module.bias) if module else ""
        )
        return (
            called
            if called in CONTRACTS and CONTRACTS[called].buffers == CONTRACTS[hooked].buffers
            else hooked
        )

    def _read_frames(self, module: Module | None, address: int, is_load: bool) -> list[Frame]:
        if module is None:
            return [Frame(function=None, offset=address)]
        linked = address - module.bias
        is_runtime = module.is_runtime or (module.has_static_libc and not self._modules.is_own_code(address))
        name, at_entry, places = _source_of(module, linked, is_load)
        if not places:
            return [
                Frame(
                    function=name and demangle(name),
                    symbol=name,
                    module=module.path,
                    offset=linked,
                    at_entry=at_entry,
                    runtime=is_runtime,
                )
            ]
        frames = []
        for depth, (function, linkage_name, file, line, column) in enumerate(places, 1):
            is_inlined = depth < len(places)
            mangled = (
                linkage_name if is_inlined or (linkage_name or "").startswith("_Z") else name or linkage_name
            )
            function = demangle(mangled) if mangled and mangled.startswith("_Z") else function or mangled
            frames.append(
                Frame(
                    function=function,
                    file=file,
                    line=line or None,
                    column=column or None,
                    module=module.path,
                    offset=linked,
                    symbol=mangled,
                    inlined=is_inlined,
                    at_entry=at_entry,
                    runtime=is_runtime,
                )
            )
        return frames
