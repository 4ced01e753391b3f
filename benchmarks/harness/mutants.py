"""The places where a driver's array or allocation can be made one element too short."""

import re
from dataclasses import dataclass

from harness.catalog import REAL_CODE, ROOT, Program

_SITE = re.compile(r"SHRINKABLE\(.*// mutant: (\S+)")


@dataclass(frozen=True)
class Mutant:
    program: Program
    line: int
    kind: str  # of the finding that it must give

    @property
    def name(self) -> str:
        return f"{self.program.source.name}:{self.line}"

    @property
    def flag(self) -> str:
        return f"-DMUTATED_LINE={self.line}"


def all_mutants() -> list[Mutant]:
    return [
        Mutant(program, number, site[1])
        for program in REAL_CODE
        if not program.source.is_absolute()
        for number, line in enumerate((ROOT / program.source).read_text().splitlines(), 1)
        if (site := _SITE.search(line))
    ]
