"""What every part of the judge reads: the types at a suspect's places, its stack, and facts about code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from emusan._binaries.modules import Modules
from emusan._shadow_runtime import _core
from emusan._shadow_runtime.protocol import STORAGE_CUSTOM, STORAGE_HEAP, SuspectFacts
from emusan._shadow_runtime.rule_set import RuleSet
from emusan._shadow_runtime.shapes import ShapeTable
from emusan._shadow_runtime.subobjects import Subobject, subobjects_at

from .statements import Statements

if TYPE_CHECKING:
    from emusan._binaries.facts import Facts

_T = TypeVar("_T")
BLOCKS = (STORAGE_HEAP, STORAGE_CUSTOM)


class Excuse(NamedTuple):
    rule: int
    scope: int  # what else it covers: one of `enum scope`
    depth: int = 0  # how many frames it rests on
    is_abuse: bool = False  # --strict reports it, as type-abuse


@dataclass(frozen=True)
class Evidence:
    modules: Modules
    shapes: ShapeTable
    statements: Statements
    rules: RuleSet

    def excuse(
        self, is_evident: bool, rule: int, scope: int, depth: int = 0, is_abuse: bool = False
    ) -> Excuse | None:
        return Excuse(rule, scope, depth, is_abuse) if is_evident and self.rules.applies(rule) else None

    def fact(
        self, section: str, pc: int, learn: Callable[["Facts", int], _T], detail: object = ""
    ) -> _T | None:
        """`learn` is given the link-time address. None if that is in no code with debug info."""
        module = self.modules.at(pc)
        if not module or not module.is_analysed:
            return None
        linked = pc - module.bias
        return module.recall(section, f"{linked} {detail}", lambda facts: learn(facts, linked))

    def held_at(self, suspect: SuspectFacts, address: int) -> list[Subobject]:
        """The sub-objects of the suspect's object that hold the address, outermost first."""
        shape = self.shapes[suspect.object_type]
        return subobjects_at(shape, address - suspect.object_low, suspect.storage in BLOCKS)

    def held_by_static(self, suspect: SuspectFacts) -> list[Subobject]:
        """What the pointer's own type has where the bounds begin."""
        static = self.shapes[suspect.type]
        return subobjects_at(static, (suspect.low - suspect.root) % (static.size or 1), True)


def pc_of(suspect: SuspectFacts) -> int:
    return _core.stack_addresses(suspect.stack)[0]


def innermost_member(chain: list[Subobject]) -> Subobject | None:
    return next((each for each in reversed(chain) if each.part), None)


def member_name(chain: list[Subobject]) -> str | None:
    member = innermost_member(chain)
    return member.part.name if member and member.part else None
