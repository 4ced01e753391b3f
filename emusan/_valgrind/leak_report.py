"""The search for leaks at the exit, as Memcheck's loss records and summaries."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from emusan._leaks.census import Group, take_census
from emusan._leaks.library_cleanup import CXX_CLEANUP, LIBC_CLEANUP, run_cleanups
from emusan._report.frames import shorten
from emusan._report.leak_kinds import LEAK_KINDS, LeakKind
from emusan._report.model import Finding
from emusan._report.style import PREFIX
from emusan._session import Session
from emusan._shadow_runtime import _core

from .errors import Error, Heading, Note
from .settings import HEURISTICS, Settings

_STATES: dict[LeakKind, str] = {
    "definite": "definitely lost",
    "indirect": "indirectly lost",
    "possible": "possibly lost",
    "reachable": "still reachable",
}
_LONGEST_TYPE = 80


@dataclass
class Record:
    """The blocks of one kind from one allocation stack."""

    kind: LeakKind
    first: Group
    suppression: str | None
    blocks: int = 0
    size: int = 0
    bytes_behind: int = 0


def free_library_memory(session: Session, settings: Settings) -> None:
    wanted = {CXX_CLEANUP: settings.run_cxx_freeres, LIBC_CLEANUP: settings.run_libc_freeres}
    if next(session.checker.live_blocks(), None):
        run_cleanups(session.checker, filter(wanted.__getitem__, wanted))


def _amount(size: int, blocks: int) -> str:
    return f"{size:,} bytes in {blocks:,} blocks"


class LeakReport:
    def __init__(
        self,
        session: Session,
        settings: Settings,
        suppression_for: Callable[[Finding, LeakKind], str | None],
    ) -> None:
        self._checker, self._settings = session.checker, settings
        heuristics = sum(HEURISTICS[name] for name in settings.leak_check_heuristics)
        records: dict[object, Record] = {}
        for group in take_census(session.process, session.checker, wants_all=True, heuristics=heuristics):
            callers = _core.stack_addresses(group.stack_id)[
                : settings.leak_resolution or settings.num_callers
            ]
            for kind in filter(group.blocks.__getitem__, LEAK_KINDS):
                suppression = None
                if session.options.suppressions and settings.leak_check != "no":
                    leak = Finding(kind="leak", message="", stack=self._checker.frames(group.stack_id))
                    suppression = suppression_for(leak, kind)
                record = records.setdefault((kind, callers, suppression), Record(kind, group, suppression))
                record.blocks += group.blocks[kind]
                record.size += group.sizes[kind]
                record.bytes_behind += group.bytes_behind if kind == "definite" else 0
        self.records = sorted(records.values(), key=lambda each: (each.size + each.bytes_behind, each.blocks))

    def error_for(self, record: Record, number: int) -> Error:
        total, state = record.size + record.bytes_behind, _STATES[record.kind]
        parts = f" ({record.size:,} direct, {record.bytes_behind:,} indirect)" if record.bytes_behind else ""
        what = (
            f"{total:,}{parts} bytes in {record.blocks:,} blocks are {state} "
            f"in loss record {number:,} of {len(self.records):,}"
        )
        heading = Heading(
            f"Leak_{state.title().replace(' ', '')}", what, "Leak", f"match-leak-kinds: {record.kind}"
        )
        type_name = record.first.example_block(self._checker).type_name
        notes = []
        if type_name:
            subject = "the block" if record.blocks == 1 else "a block from here"
            notes = [Note(f"{PREFIX}{subject} has the type {shorten(type_name, _LONGEST_TYPE)}")]
        return Error(heading, self._checker.frames(record.first.stack_id), notes, (total, record.blocks))

    def heap_summary(self) -> Iterator[str]:
        allocations, frees, size = _core.heap_totals()
        in_use = _amount(sum(each.size for each in self.records), sum(each.blocks for each in self.records))
        yield "HEAP SUMMARY:"
        yield f"    in use at exit: {in_use}"
        yield f"  total heap usage: {allocations:,} allocs, {frees:,} frees, {size:,} bytes allocated"
        yield ""

    def leak_summary(self) -> Iterator[str]:
        if not self.records:
            yield from ("All heap blocks were freed -- no leaks are possible", "")
            return
        sizes: Counter[str] = Counter()
        blocks: Counter[str] = Counter()
        for record in self.records:
            row = "suppressed" if record.suppression is not None else _STATES[record.kind]
            sizes[row] += record.size
            blocks[row] += record.blocks
        yield "LEAK SUMMARY:"
        for row in (*_STATES.values(), "suppressed"):
            yield f"{row:>18}: {_amount(sizes[row], blocks[row])}"
        if self._settings.leak_check != "full":
            if blocks.total() > blocks["suppressed"]:
                yield "Rerun with --leak-check=full to see details of leaked memory"
        elif blocks[_STATES["reachable"]] and "reachable" not in self._settings.show_leak_kinds:
            yield "To see the reachable blocks, rerun with: --leak-check=full --show-leak-kinds=all"
        yield ""
