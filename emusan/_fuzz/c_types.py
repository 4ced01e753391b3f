"""The types that C has built in, and those derived from others."""

from emusan._loader.types import VOID, Type


def _integers(size: int, name: str, *aliases: str) -> dict[str, Type]:
    signed = Type("integer", name, size, is_signed=True)
    unsigned = Type("integer", f"unsigned {name}", size)
    types = {f"int{8 * size}_t": signed, f"uint{8 * size}_t": unsigned}
    for spelling in name, *aliases:
        types |= {spelling: signed, f"signed {spelling}": signed, f"unsigned {spelling}": unsigned}
    return types


BUILT_IN = {
    "void": VOID,
    "bool": Type("bool", "bool", 1),
    "float": Type("float", "float", 4, is_signed=True),
    "double": Type("float", "double", 8, is_signed=True),
    "long double": Type("float", "long double", 16, is_signed=True),
    **_integers(1, "char"),
    **_integers(2, "short", "short int"),
    **_integers(4, "int"),
    **_integers(8, "long", "long int", "long long", "long long int"),
    **_integers(16, "__int128"),
}
BYTE, INT, LONG, DOUBLE = (BUILT_IN[name] for name in ("unsigned char", "int", "long", "double"))
BUILT_IN |= {
    "_Bool": BUILT_IN["bool"],
    "unsigned": BUILT_IN["unsigned int"],
    **dict.fromkeys(("size_t", "uintptr_t"), BUILT_IN["unsigned long"]),
    **dict.fromkeys(("ssize_t", "intptr_t", "ptrdiff_t"), LONG),
}


def pointer_to(target: Type) -> Type:
    return Type("pointer", f"{target.name} *", 8, target=target)


def array_of(element: Type, count: int) -> Type:
    name, bracket, dimensions = element.name.partition("[")
    size = count * size_of(element)
    return Type("array", f"{name}[{count}]{bracket}{dimensions}", size, target=element, count=count)


def size_of(kind: Type) -> int:
    if kind.size is None:
        raise TypeError(f"the size of {kind.name} is not known")
    return kind.size


def is_byte(kind: Type | None) -> bool:
    return kind is not None and kind.kind == "integer" and kind.size == 1


def is_integral(kind: Type) -> bool:
    return kind.kind in ("integer", "enum", "bool")
