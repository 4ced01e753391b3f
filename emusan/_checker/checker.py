"""Watches a Linux process, and keeps the core's picture of its code, stacks and buffers up to date."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from emusan._binaries.answers import CodeAnswers
from emusan._binaries.cache import cache_folder
from emusan._binaries.modules import Module, Modules
from emusan._binaries.shortfalls import Shortfalls
from emusan._hooks.copiers import answer_copiers
from emusan._hooks.installer import Hooks
from emusan._linux.observer import Observer
from emusan._linux.thread import Thread
from emusan._options import Options, parse_allocator
from emusan._report.model import Excused, Finding, Frame, MemoryObject
from emusan._report.reporter import Reporter
from emusan._shadow_runtime import _core, protocol
from emusan._shadow_runtime.allocator import Allocator
from emusan._shadow_runtime.layout import LayoutTable
from emusan._shadow_runtime.packing import words
from emusan._shadow_runtime.protocol import ObjectFacts
from emusan._shadow_runtime.rule_set import ALL_RULES, RuleSet
from emusan._shadow_runtime.shapes import FREE, ShapeTable

from .aborts import Aborts
from .thread_stacks import ThreadStacks
from .verdicts import Verdicts

if TYPE_CHECKING:
    from emusan._loader.types import Type

_LIFETIME = (
    *range(protocol.OUT_OF_BOUNDS, protocol.MISMATCHED_FREE + 1),
    protocol.OVERLAPPING_COPY,
    protocol.FORBIDDEN_ACCESS,
)
_PROBLEMS = {
    "full": {protocol.TYPE_CONFUSION, protocol.SUBOBJECT_OVERFLOW, *_LIFETIME},
    "bounds": set(_LIFETIME),
    "type": {protocol.TYPE_CONFUSION},
}
_ALIGNMENT = 16


class Block(NamedTuple):
    address: int
    size: int
    type_name: str | None
    stack_id: int


def _rules_in_force(options: Options) -> int:
    if not options.pedantic and not options.disabled_rules:
        return ALL_RULES
    from emusan._rules.table import in_force

    return in_force(options.pedantic, options.disabled_rules)


class Checker(Observer):
    def __init__(self, options: Options, reporter: Reporter, program: str) -> None:
        self.on_stop: Callable[[int], bool] | None = None
        self.on_signal: Callable[[int], bool] | None = None
        self.on_exit: list[Callable[[], None]] = []
        self.on_exec: list[Callable[[], None]] = []
        self.has_crashed = False
        self._options, self._reporter = options, reporter
        self.modules = Modules(
            options.debug_dirs, options.sysroot, cache_folder() if options.cache else None, reporter.unchecked
        )
        self._shortfalls = Shortfalls(reporter, program, options.sysroot)
        self._aborts = Aborts(self.modules, self.stack)
        self.heap = Allocator(options.quarantine_bytes)
        self._shapes = ShapeTable()
        self._rules = _rules_in_force(options)
        LayoutTable(
            self._shapes, self._rules, options.stats or options.explain, self.modules.layout_store(program)
        )
        self._hooks = Hooks([parse_allocator(text) for text in options.allocators], self._shortfalls)
        answer_copiers(self.modules, self._hooks.number_of)
        self._answers = CodeAnswers(self.modules, self._shapes, self._shortfalls, reporter.progress)
        self._verdicts = Verdicts(
            self.modules, self._shapes, RuleSet(self._rules), self._hooks, reporter, options
        )
        self._stacks = ThreadStacks()
        self._configure()

    def _configure(self) -> None:
        options = self._options
        problems = _PROBLEMS[options.checks]
        if options.strict and protocol.TYPE_CONFUSION in problems:
            problems = {*problems, protocol.TYPE_ABUSE}
        if options.uninit:
            problems = {*problems, protocol.UNINITIALISED_VALUE}
        settings = protocol.Settings(
            problems=sum(1 << each for each in problems),
            rules=self._rules,
            counts_checks=options.stats,
            stops_at_findings=self._verdicts.stops,
            counts_excuses=options.stats or options.explain,
            explains=options.explain,
            keeps_whole_stacks=bool(options.suppressions),
        )
        _core.configure(words(*settings))

    # What the process tells us

    def code_mapped(self, path: str, address: int, size: int, file_offset: int) -> None:
        if module := self.modules.add(path, address, file_offset):
            self._forget(module)
            self._shortfalls.examine(module)
            if self._hooks.install(module) and not module.is_runtime:
                module.has_static_libc = True

    def unmapped(self, address: int, size: int) -> None:
        for module in self.modules.remove(address, address + size):
            self._forget(module)
        if self._hooks.tracks_custom_objects or self._stacks.overlaps(address, address + size):
            _core.forget_objects(address, address + size)

    def _forget(self, module: Module) -> None:
        self._hooks.forget(module)
        _core.forget_code(module.low, module.high)
        _core.forget_objects(module.low, module.high)

    def buffer_used(self, address: int, size: int, is_write: bool, syscall_name: str) -> bool:
        self._answers.clear_progress()  # the program may be about to use the terminal
        self.modules.save_if_due()
        return _core.check_buffer(
            address, size, is_write, protocol.TYPE_BUFFER, self._hooks.number_of(syscall_name)
        )

    def string_used(self, address: int, syscall_name: str) -> bool:
        return _core.check_buffer(
            address, 0, False, protocol.TYPE_STRING, self._hooks.number_of(syscall_name)
        )

    def thread_leaving(self, thread: Thread) -> None:
        self._stacks.park(thread)

    def thread_switched(self, thread: Thread) -> None:
        self._stacks.enter(thread)

    def thread_exited(self, thread: Thread) -> None:
        self._stacks.drop(thread)

    def crashed(self, signal_number: int, fault_address: int | None, needed_prot: int) -> None:
        self.has_crashed = True
        _core.settle_walks()
        from emusan._findings.faults import faulting_access

        finding = self._verdicts.wording.of_crash(signal_number, fault_address, needed_prot)
        finding = dataclasses.replace(finding, access=faulting_access(fault_address, needed_prot))
        if self._aborts.may_be_expected(signal_number):
            self._reporter.report_unless_reaped(finding)
        else:
            self._verdicts.groups.add(finding)

    def child_reaped(self, pid: int) -> None:
        self._reporter.reaped(pid)

    def exiting(self) -> None:
        for callback in self.on_exit:
            callback()
        self.flush()

    def before_fork(self) -> None:
        self.flush()

    def forked(self) -> None:
        self.modules.forget_news()
        self._hooks.unfound.clear()
        self._aborts.forked()
        self._reporter.forked()

    def before_exec(self) -> None:
        for callback in self.on_exec:
            callback()
        self.finish()

    def exec_unchecked(self, path: str | None, obstacle: str | None = None) -> None:
        self._reporter.exec_unchecked(path, obstacle)

    def may_lose_files(self) -> None:
        from .preloading import preload

        preload(self.modules)

    def traced_exec(
        self, path: str, argv: list[str], env: dict[str, str]
    ) -> tuple[str, list[str], dict[str, str]] | None:
        if not self._options.trace_children:
            return None
        command = self._reporter.traced_exec(
            path, argv, {os.fsencode(name): os.fsencode(value) for name, value in env.items()}
        )
        if command is None:
            return None
        path, argv, host_env = command
        return path, argv, {os.fsdecode(name): os.fsdecode(value) for name, value in host_env.items()}

    def warn(self, text: str) -> None:
        self._reporter.note(text)

    def describe(self, address: int) -> str:
        frame = self.stack()[0]
        place = f"{frame.file}:{frame.line}" if frame.file and frame.line else f"{address:#x}"
        return f"{place} in {frame.function}" if frame.function else place

    def stopped(self, reason: int) -> bool:
        return bool(self.on_stop and self.on_stop(reason))

    def signal_arrived(self, number: int) -> bool:
        self._aborts.note_signal(number)
        return not self.on_signal or self.on_signal(number)

    # What the session, the debugger and the harness ask

    def flush(self) -> None:
        """Passes pending repeats and counts on to the reporter."""
        self._answers.clear_progress()
        _core.settle_walks()
        self._verdicts.groups.flush()
        self._report_excuses()
        if self._options.stats:
            types, bounds, address_only, with_root, with_type, debug_address_only = _core.take_counters()
            rooted = {"accesses_with_root": with_root, "accesses_with_type": with_type}
            self._reporter.statistics(
                {
                    "type_checks": types,
                    "bounds_checks": bounds,
                    "accesses_address_only": address_only + debug_address_only,
                    "debug_accesses_address_only": debug_address_only,
                    **rooted,
                    **{f"debug_{name}": count for name, count in rooted.items()},
                }
            )

    def _report_excuses(self) -> None:
        while tally := _core.take_excuses():
            from emusan._rules.table import NAME_OF_CODE

            rule, stack, count = tally
            self._reporter.excused(Excused(rule=NAME_OF_CODE[rule], stack=self.frames(stack), count=count))

    def number_of(self, name: str) -> int:
        """That by which the core knows a function or a system call."""
        return self._hooks.number_of(name)

    def finish(self) -> None:
        self.flush()
        self.modules.save()
        while self._hooks.unfound:
            self._shortfalls.allocator_not_found(self._hooks.unfound.pop())

    def count_findings(self) -> int:
        """Those of this process so far, with their repeats but without the suppressed."""
        self.flush()
        return self._verdicts.groups.total

    @property
    def last_finding(self) -> Finding | None:
        return self._verdicts.groups.last_finding

    def suppresses(self, finding: Finding) -> bool:
        return self._reporter.suppresses(finding)

    def stop_at_findings(self) -> None:
        self._verdicts.stops = True
        self._configure()

    def frames(self, stack_id: int) -> tuple[Frame, ...]:
        return self._verdicts.stacks.frames(stack_id)

    def stack(self) -> tuple[Frame, ...]:
        return self.frames(_core.current_stack())

    def object_at(self, address: int) -> MemoryObject | None:
        found = ObjectFacts(*_core.object_at(address))
        return self._verdicts.namer.describe(
            found._replace(type=self._shapes.add(FREE)) if found.is_freed else found, [address]
        )

    def allocate(self, size: int, declared: Type | None = None) -> int:
        """A checked heap block, or 0 if there is no room."""
        address = _core.heap_allocate(size, _ALIGNMENT)
        if declared and address:
            from emusan._analysis.members import element_of
            from emusan._analysis.shaping import Shaper

            _core.set_type(
                address, self._shapes.add(Shaper(lambda each: each).shape_of(element_of(declared)))
            )
        return address

    def free(self, address: int) -> bool:
        """False if it is no live block."""
        return _core.heap_free(address)

    def _block(self, found: ObjectFacts) -> Block:
        shape = self._verdicts.namer.shape_of(found)
        return Block(found.low, found.high - found.low, shape.name if shape else None, found.allocation_stack)

    def block_at(self, address: int) -> Block | None:
        found = ObjectFacts(*_core.object_at(address))
        return self._block(found) if self._verdicts.namer.is_block(found) and not found.is_freed else None

    def live_blocks(self, address: int = _core.HEAP_START) -> Iterator[Block]:
        while (found := ObjectFacts(*_core.next_live_block(address))).storage:
            yield self._block(found)
            address = found.low + 1

    def take_snapshot(self) -> None:
        self.flush()
        self.heap.take_snapshot()
        _core.take_checker_snapshot()
        self._verdicts.groups.forget()

    def restore_snapshot(self) -> None:
        self.has_crashed = False
        self.heap.restore_snapshot()
        _core.restore_checker_snapshot()
        self._verdicts.groups.forget()
