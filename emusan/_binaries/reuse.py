"""Carries the plans of unchanged functions over from the last build of a program at the same path."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Final, NamedTuple

from emusan._analysis._inner_loops import squeezed, unsqueezed
from emusan._analysis.accessors import Accessors
from emusan._analysis.context import Binary, FunctionContext
from emusan._analysis.instructions import Instruction
from emusan._analysis.members import element_of
from emusan._analysis.plan import FunctionPlan
from emusan._loader.compiling import recursive
from emusan._loader.locations import Range
from emusan._loader.types import Type
from emusan._shadow_runtime import protocol
from emusan._shadow_runtime.protocol import RIP, Passing, SitePlan
from emusan._shadow_runtime.shapes import Record, copy_records

from .cache import CacheFile, frozen, thawed
from .fingerprints import Fingerprints, Outline, outline_of, place_in

_WIDTH: Final = len(SitePlan._fields)
_BASE, _DISPLACEMENT, _ROOT, _ROOT_CONSTANT = map(
    SitePlan._fields.index, ("base", "displacement", "root", "root_constant")
)

_TYPE: Final = 3  # in a `struct variable`


class _Entry(NamedTuple):
    outline: Any
    fingerprint: str
    targets: list[int]
    plan: Any
    structs: list[tuple[str, str, int]]  # those that the plan rests on: the unit, the name and the digest
    accessors: list[tuple[int, Any]]  # by the number of the reference
    # Globals that are reached only from outside, as in `table[i - 1]`: the nearest reference's number, the
    # distance from its target, and the global's description.
    neighbours: list[tuple[int, int, str]]


class EarlierBuild:
    def __init__(
        self, store: CacheFile, binary: Binary, accessors: Accessors, shapes: dict[str, Record]
    ) -> None:
        self._store, self._binary, self._accessors, self._shapes = store, binary, accessors, shapes
        self._fingerprints = Fingerprints(binary)
        self._planned: dict[int, tuple[str, str]] = {}  # by address: the name and the fingerprint
        self._structs: dict[Type, list[tuple[str, str, int]]] = {}

    def plan_of(self, context: FunctionContext) -> FunctionPlan | None:
        stored = self._store.section("plans").get(_name_of(context))
        if not stored:
            return None
        entry, ranges = _Entry(*thawed(stored)), context.function.ranges
        outline, plan = Outline(*entry.outline), FunctionPlan(*entry.plan)
        if outline.sizes != [high - low for low, high in ranges]:
            return None
        fingerprint, targets = self._fingerprints.of(context, outline)
        is_unchanged = (
            fingerprint == entry.fingerprint
            and all(self._binary.debug.has_struct(*each) for each in entry.structs)
            and all(
                self._accessors.at(context, targets[index]) == accessor for index, accessor in entry.accessors
            )
        )
        if not is_unchanged:
            return None
        moves = dict(zip(entry.targets, targets, strict=True))
        for index, distance, description in entry.neighbours:
            if self._fingerprints.describe_data(targets[index] + distance) != description:
                return None
            moves[entry.targets[index] + distance] = targets[index] + distance
        moved = self._moved(plan, ranges, moves)
        if moved:
            self._planned[ranges[0][0]] = _name_of(context), fingerprint
            copy_records(plan.types, self._store.section("shapes"), self._shapes)
        return moved

    def note(
        self, context: FunctionContext, code: list[Instruction], plan: FunctionPlan, types: Iterable[Type]
    ) -> None:
        """`types` are those whose layouts the planner has looked at."""
        outline = outline_of(context, code)
        if not outline:
            return
        fingerprint, targets = self._fingerprints.of(context, outline)
        structs = list(dict.fromkeys(each for declared in types for each in self._structs_in(declared)))
        known = {} if outline.is_optimized else self._accessors.known
        accessors = [
            (index, tuple(found)) for index, each in enumerate(targets) if (found := known.get(each))
        ]
        entry = _Entry(
            tuple(outline),
            fingerprint,
            targets,
            tuple(plan),
            structs,
            accessors,
            self._neighbours(plan, targets),
        )
        copy_records(plan.types, self._shapes, self._store.section("shapes"))
        name, _ = self._planned[context.function.ranges[0][0]] = _name_of(context), fingerprint
        self._store.section("plans")[name] = frozen(tuple(entry))
        self._store.has_news = True

    def _neighbours(self, plan: FunctionPlan, targets: list[int]) -> list[tuple[int, int, str]]:
        words = array("i", unsqueezed(plan.sites))
        roots = {words[row + _ROOT_CONSTANT] for row in _rows_with(words, _ROOT, protocol.ROOT_IS_GLOBAL)}
        if not roots or not targets:
            return []
        reached = {found.start for each in targets if (found := self._fingerprints.global_at(each))}
        neighbours = []
        for start in sorted(roots - reached):
            _, index = min((abs(start - each), index) for index, each in enumerate(targets))
            neighbours.append((index, start - targets[index], self._fingerprints.describe_data(start)))
        return neighbours

    def variables_at(
        self, ranges: list[Range], pc: int, read: Callable[[], tuple[list[list[Any]], bool]]
    ) -> list[list[Any]]:
        """`read` gives each `struct variable` of the frame, and whether the fingerprint covers them all."""
        name, fingerprint = self._planned.get(ranges[0][0], ("", ""))
        known, key = self._store.section("variables"), f"{name} {place_in(ranges, pc)}"
        old_fingerprint, found = thawed(known[key]) if key in known else (None, [])
        if old_fingerprint == fingerprint:
            copy_records((each[_TYPE] for each in found), self._store.section("shapes"), self._shapes)
            return list(found)
        found, is_covered = read()
        if name and is_covered:
            copy_records((each[_TYPE] for each in found), self._shapes, self._store.section("shapes"))
            known[key], self._store.has_news = frozen((fingerprint, found)), True
        return found

    def _structs_in(self, declared: Type) -> list[tuple[str, str, int]]:
        if declared not in self._structs:
            self._find_structs(declared)
        return self._structs[declared]

    @recursive
    def _find_structs(self, declared: Type) -> None:
        """A digest covers all that a struct holds, but for the classes that are defined in other units."""
        whole = self._binary.complete(element_of(declared))
        whereabouts = whole.whereabouts
        found = self._structs[declared] = [whereabouts] if whereabouts else []
        for member in () if whole.is_self_contained else whole.members:
            found += [] if member.type.is_self_contained else self._structs_in(member.type)

    def _moved(self, plan: FunctionPlan, ranges: list[Range], targets: dict[int, int]) -> FunctionPlan | None:
        """With each address in it made the new build's. None if one cannot be."""
        words = array("i", unsqueezed(plan.sites))
        in_globals, at_globals = (
            _rows_with(words, _ROOT, protocol.ROOT_IS_GLOBAL),
            _rows_with(words, _BASE, RIP),
        )
        starts = dict(self._starts(targets)) if in_globals else {}
        try:
            for row in in_globals:
                words[row + _ROOT_CONSTANT] = starts[words[row + _ROOT_CONSTANT]]
            for row in at_globals:
                words[row + _DISPLACEMENT] = targets[words[row + _DISPLACEMENT]]
        except (KeyError, OverflowError):
            return None
        if len(ranges) > 1 and _order_of(plan.ranges) != _order_of(ranges):  # the sites are sorted by address
            return None
        old_origin, origin = plan.ranges[0][0], ranges[0][0]
        shifts = [new[0] - origin - old[0] + old_origin for old, new in zip(plan.ranges, ranges, strict=True)]
        if any(shifts) and plan.temporaries:
            return None

        def moved(pc: int) -> int:
            part, _ = place_in(plan.ranges, old_origin + pc) or (0, 0)
            return pc + shifts[part]

        if any(shifts):
            passings = array("i", unsqueezed(plan.passings))
            _move_code(words, SitePlan._fields, moved)
            _move_code(passings, Passing._fields, moved)
            frame_rows = array("i", unsqueezed(plan.frame_rows))
            for row in range(0, len(frame_rows), len(protocol.FrameRow._fields)):
                frame_rows[row] = moved(frame_rows[row])
            plan = plan._replace(
                passings=squeezed(passings.tobytes()), frame_rows=squeezed(frame_rows.tobytes())
            )
        return plan._replace(ranges=ranges, sites=squeezed(words.tobytes()))

    def _starts(self, targets: dict[int, int]) -> Iterator[tuple[int, int]]:
        """Where each global was, and is. One may be reached from its neighbour, so all must move alike."""
        moves: dict[str, list[tuple[int, int]]] = {}
        for old, new in targets.items():
            if found := self._fingerprints.global_at(new):
                section = self._binary.image.section_at(new)
                moves.setdefault(section.name if section else "", []).append(
                    (found.start - new + old, found.start)
                )
        for each in moves.values():
            yield from each if len({new - old for old, new in each}) == 1 else ()


def _rows_with(sites: "array[int]", field: int, value: int) -> list[int]:
    column: list[int] = sites[field::_WIDTH].tolist()
    return [row * _WIDTH for row, each in enumerate(column) if each == value]


def _move_code(words: "array[int]", fields: tuple[str, ...], moved: Callable[[int], int]) -> None:
    at, source_kind, source = map(fields.index, ("pc", "source_kind", "source"))
    for row in range(0, len(words), len(fields)):
        pc = words[row + at]
        words[row + at] = moved(pc)
        if words[row + source_kind] == protocol.SOURCE_NOTED:
            words[row + source] = moved(pc + words[row + source]) - moved(pc)


def _name_of(context: FunctionContext) -> str:
    function = context.function
    symbol = context.symbols.function_at(function.ranges[0][0])
    return f"{symbol.name if symbol else function.linkage_name} {function.unit_name}"


def _order_of(ranges: list[Range]) -> list[int]:
    return sorted(range(len(ranges)), key=ranges.__getitem__)
