"""The worked examples of Duck and Yap's EffectiveSan paper, with the offsets that padding really gives.

struct S {int a[3]; char *s;} has s at 16, and struct T {float f; struct S t;} has t at 8.
"""

import functools
from pathlib import Path

import pytest

from emusan._analysis.shaping import Shaper
from emusan._loader.debug_info import DebugInfo
from emusan._loader.image import ElfImage
from emusan._shadow_runtime.layout import match, view
from emusan._shadow_runtime.protocol import (
    LAYOUT_IS_DOWNCAST,
    LAYOUT_IS_WIDE,
    LAYOUT_MATCHES,
    TYPE_BUFFER,
    TYPE_STRING,
)
from emusan._shadow_runtime.shapes import FREE, ShapeTable
from emusan._shadow_runtime.subobjects import ENDLESS, subobjects_at
from emusan._shadow_runtime.type_relations import is_same
from support import build, build_text

WHOLE = "the whole object"


@functools.cache
def shape_in(program, variable):
    info = DebugInfo.find(ElfImage(program))
    (symbol,) = info.symbols.named(variable)
    return Shaper(info.complete).shape_of(info.global_at(symbol.address).type)


def shape(variable, how="gcc -O0"):
    return shape_in(build(Path(__file__).parent / "programs/types.cpp", how), variable)


def bounds(entry):
    return (
        None
        if not entry.flags & LAYOUT_MATCHES
        else WHOLE
        if entry.flags & LAYOUT_IS_WIDE
        else (entry.low, entry.high)
    )


@pytest.mark.parametrize(
    ("offset", "expected"),
    [
        (0, [("T", 0), ("float", 0)]),
        (4, [("T", 4)]),
        (8, [("T", 8), ("S", 0), ("int[3]", 0), ("int", 0)]),
        (16, [("T", 16), ("S", 8), ("int[3]", 8), ("int", 0)]),
        (24, [("T", 24), ("S", 16), ("char *", 0)]),
        (32, []),
    ],
)
def test_the_layout_of_t(offset, expected):
    assert [(each.shape.name, offset - each.start) for each in subobjects_at(shape("t"), offset)] == expected


CHECKS = {
    "a: a type at its start": ("an_int", 0, "an_int", WHOLE),
    "a: not in its middle": ("an_int", 2, "an_int", None),
    "int[100] as int": ("hundred", 0, "an_int", WHOLE),
    "int[100] as float": ("hundred", 0, "a_float", None),
    "c: a member of an element": ("eight", 5 * 24 + 4, "an_int", (120, 132)),
    "d: an element stands for its array": ("eight", 5 * 24, "s", WHOLE),
    "d: but not between elements": ("eight", 5 * 24 + 8, "s", None),
    "T as T": ("t", 0, "t", WHOLE),
    "e: T.t": ("t", 8, "s", (8, 32)),
    "e: T.t.a[0], where the wider bounds win": ("t", 8, "an_int", (8, 20)),
    "e: T.t.a[1]": ("t", 12, "an_int", (8, 20)),
    "e: T.t.a[2]": ("t", 16, "an_int", (8, 20)),
    "e: T.t.a[2] as double": ("t", 16, "a_double", None),
    "e: T as S": ("t", 0, "s", None),
    "f: the first base": ("derived", 0, "base", (0, 4)),
    "f: the second base": ("derived", 8, "other", (8, 16)),
    "f: a base in the wrong place": ("derived", 0, "other", None),
    "f: a member after the bases": ("derived", 20, "an_int", (16, 24)),
    "g: the longer of two arrays": ("with_union", 12, "a_float", (8, 88)),
    "g: any member": ("with_union", 8, "an_int", WHOLE),
    "g: no member": ("with_union", 8, "a_double", None),
    "a flexible array": ("flexible", 8 + 2 * 500, "a_short", (8, ENDLESS)),
    "a flexible array as another type": ("flexible", 8 + 2 * 500, "a_float", None),
    "a trailing array of one": ("old", 8 + 2 * 500, "a_short", (8, ENDLESS)),
    "characters hold anything": ("holder", 8, "s", WHOLE),
    "that fits": ("holder", 16, "s", None),
    "char * as void *": ("t", 24, "anything", WHOLE),
    "signedness": ("t", 12, "an_unsigned", (8, 20)),
    "qualifiers": ("t", 12, "a_volatile", (8, 20)),
    "an enum as its integer": ("t", 12, "colour", (8, 20)),
    "bit-fields as their word": ("flags", 0, "an_unsigned", WHOLE),
    "bit-fields as float": ("flags", 0, "a_float", None),
    "a member after bit-fields": ("flags", 4, "a_float", (4, 8)),
    "a virtual base": ("diamond", 32, "base", WHOLE),
    "a base with a virtual base": ("diamond", 16, "right", (16, 32)),
    "no base of a diamond": ("diamond", 32, "other", None),
}


@pytest.mark.parametrize("how", ["gcc -O0", "clang -O0"])
@pytest.mark.parametrize("name", CHECKS)
def test_type_check(name, how):
    dynamic, offset, static, expected = CHECKS[name]
    assert bounds(match(shape(dynamic, how), offset, shape(static, how))) == expected


def test_b_an_end_pointer_is_matched_only_when_used_as_one():
    assert bounds(match(shape("t"), 20, shape("an_int"), is_backward=True)) == (8, 20)
    assert bounds(match(shape("t"), 20, shape("an_int"))) is None


def test_h_free_is_no_type_of_the_programs():
    assert not any(is_same(FREE, shape(static)) for _, _, static, _ in CHECKS.values())


def test_a_heap_block_holds_as_many_as_fit():
    assert bounds(match(shape("t"), 99 * 32, shape("t"), is_repeated=True)) == WHOLE
    assert bounds(match(shape("t"), 99 * 32 + 12, shape("an_int"), is_repeated=True)) == (3176, 3188)


def test_a_wrong_downcast():
    entry = match(shape("sibling"), 0, shape("derived"))
    assert (entry.flags & (LAYOUT_MATCHES | LAYOUT_IS_DOWNCAST), entry.shared) == (LAYOUT_IS_DOWNCAST, 4)


@pytest.mark.parametrize("kind", [TYPE_BUFFER, TYPE_STRING])
def test_a_buffer_is_held_to_an_inner_array(kind):
    assert [bounds(view(shape("holder"), offset, kind)) for offset in (0, 8)] == [WHOLE, (8, 32)]


def test_types_are_equal_across_units_languages_and_compilers():
    text = "struct S {int a[3]; char *s;}; typedef struct T {float f; struct S t;} alias; alias t;"
    table = ShapeTable()
    twins = [shape_in(build_text(text, f"{name} -shared -fPIC"), "t") for name in ("gcc", "clang")]
    assert table.add(twins[0]) == table.add(twins[1]) != table.add(shape("s"))
    assert is_same(table[table.add(twins[0])], shape("t"))
    assert not is_same(shape_in(build_text(text.replace(" T ", " V "), "gcc -shared -fPIC"), "t"), shape("t"))
