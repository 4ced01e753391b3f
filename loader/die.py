"""One debugging information entry. Attribute values stay raw until they are asked for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .abbreviations import Abbreviation

if TYPE_CHECKING:
    from .unit import Unit

CLASS_TAGS = frozenset({"structure_type", "class_type", "union_type", "interface_type"})
_LOCAL_REFERENCES = frozenset({"ref1", "ref2", "ref4", "ref8", "ref_udata"})
_CONSTANTS = frozenset({"data1", "data2", "data4", "data8", "udata", "sdata", "implicit_const"})
_MAX_ORIGINS = 16


class Die:
    __slots__ = ("_values", "abbreviation", "end", "offset", "tag", "unit")

    def __init__(
        self, unit: Unit, offset: int, abbreviation: Abbreviation, values: tuple[Any, ...], end: int
    ) -> None:
        self.unit = unit
        self.offset = offset  # from the start of the unit
        self.abbreviation = abbreviation
        self.tag = abbreviation.tag
        self._values = values
        self.end = end  # of the attributes; children follow

    def __contains__(self, attribute: str) -> bool:
        return attribute in self.abbreviation.index

    def raw(self, attribute: str) -> Any:
        index = self.abbreviation.index.get(attribute)
        return None if index is None else self._values[index]

    def form(self, attribute: str) -> str:
        return self.abbreviation.forms.get(attribute, "")

    def constant(self, attribute: str) -> int | None:
        return self.raw(attribute) if self.abbreviation.forms.get(attribute) in _CONSTANTS else None

    def expression(self, attribute: str) -> bytes | None:
        return self.raw(attribute) if self.form(attribute).startswith(("exprloc", "block")) else None

    def address(self, attribute: str) -> int | None:
        form = self.form(attribute)
        if form.startswith("addrx"):
            return self.unit.indexed_address(self.raw(attribute))
        return self.raw(attribute) if form == "addr" else None

    def stored_string(self, attribute: str) -> bytes | None:
        return self.unit.string(self.form(attribute), self.raw(attribute)) if attribute in self else None

    def string(self, attribute: str) -> str | None:
        text = self.stored_string(attribute)
        return None if text is None else text.decode(errors="replace")

    def reference(self, attribute: str) -> Die | None:
        """The same object each time, so that referenced entries can be keys."""
        form = self.abbreviation.forms.get(attribute)
        if form is None:
            return None
        value, unit = self.raw(attribute), self.unit
        if form in _LOCAL_REFERENCES:
            return unit.die_at(value)
        if form == "ref_addr":
            target = unit.file.die_at(value)
        elif form == "ref_sig8":
            target = unit.file.type_with_signature(value)
        elif form in ("GNU_ref_alt", "ref_sup4", "ref_sup8"):
            target = unit.file.supplement.die_at(value)
        else:
            raise ValueError(f"DW_AT_{attribute} is not a reference")
        # The partial units that dwz makes name no language.
        target.unit.language = target.unit.language or unit.language
        return target

    def origins(self) -> list[Die]:
        """This entry, then each that it is an instance or a definition of."""
        chain = [self]
        while origin := chain[-1].reference("abstract_origin") or chain[-1].reference("specification"):
            if len(chain) > _MAX_ORIGINS:
                raise ValueError("an entry is its own origin")
            chain.append(origin)
        return chain

    def children(self, tags: frozenset[str]) -> Iterator[Die]:
        return (die for _, die in self.unit.descendants(self, tags, frozenset()))

    def parent(self) -> Die | None:
        path = self.unit.path_to(self.offset)
        return path[-2] if len(path) > 1 else None


def holder(origins: list[Die], attribute: str) -> Die:
    """The first of an entry's origins to have this attribute, or else the entry itself."""
    for die in origins:
        if attribute in die.abbreviation.index:
            return die
    return origins[0]
