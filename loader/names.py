"""The names of entries as a user writes them."""

import re
from typing import Final

from ._dwarf import Die, holder
from .vocabulary import CLASS_TAGS

_ANONYMOUS: Final = {
    "namespace": "(anonymous namespace)",
    "structure_type": "(anonymous struct)",
    "class_type": "(anonymous class)",
    "union_type": "(anonymous union)",
    "enumeration_type": "(anonymous enum)",
}
_SCOPES: Final = CLASS_TAGS | {"namespace", "subprogram"}
# gcc writes "long unsigned int" where clang, and people, write "unsigned long".
_GCC_INTEGER: Final = re.compile(r"\b(?:(long long|long|short)( unsigned)? int|(__int128)( unsigned))\b")
_UNNAMED_CLASS: Final = re.compile(r"\(anonymous (?:struct|class)\)$")
_MAX_SCOPES: Final = 64


def plain_spelling(name: str) -> str:
    if " " not in name:
        return name
    return _GCC_INTEGER.sub(
        lambda match: "unsigned " * bool(match[2] or match[4]) + (match[1] or match[3]), name
    )


def own_name(origins: list[Die]) -> str | None:
    return holder(origins, "name").string("name")


def linkage_name(origins: list[Die]) -> str | None:
    return holder(origins, "linkage_name").string("linkage_name")


def enclosing_scope(declaration: Die) -> Die | None:
    """The namespace, class or function in which a C++ entry is declared."""
    if not declaration.unit.is_cxx:
        return None
    outer = reversed(declaration.unit.path_to(declaration.offset)[:-1])
    return next((die for die in outer if die.tag in _SCOPES), None)


def qualified_name(die: Die, depth: int = 0) -> str:
    """With the namespaces, classes and function around it, in C++."""
    names = die.unit.qualified_names
    if die.offset not in names:
        if depth > _MAX_SCOPES:
            raise ValueError("a scope contains itself")
        origins = (die.reference("signature") or die).origins()
        name = plain_spelling(own_name(origins) or _ANONYMOUS.get(die.tag, ""))
        scope = enclosing_scope(origins[-1]) if name else None
        prefix = qualified_name(scope, depth + 1) if scope else ""
        if name.startswith("operator()"):
            prefix = _UNNAMED_CLASS.sub("(lambda)", prefix)
        names[die.offset] = f"{prefix}::{name}" if prefix else name
    return names[die.offset]
