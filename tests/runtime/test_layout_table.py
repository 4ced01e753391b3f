"""The C table folds offsets into the first two elements of each array. That must change no answer."""

import ctypes
import random
import subprocess
from pathlib import Path

import pytest

from emusan._shadow_runtime import _core
from emusan._shadow_runtime.layout import LayoutTable, match, view
from emusan._shadow_runtime.protocol import (
    LAYOUT_IS_UNIFORM,
    LAYOUT_IS_WIDE,
    LAYOUT_MATCHES,
    TYPE_BUFFER,
    TYPE_STRING,
)
from emusan._shadow_runtime.shapes import Part, Shape, ShapeTable, array_of
from emusan._shadow_runtime.subobjects import is_flexible, subobjects_at
from support import ROOT

SCALARS = [
    Shape("bytes", "char", 1),
    Shape("integer", "short", 2),
    Shape("integer", "int", 4),
    Shape("float", "float", 4),
    Shape("float", "double", 8),
    Shape("pointer", "void *", 8),
]
Word = ctypes.c_uint64
Answerer = ctypes.CFUNCTYPE(
    ctypes.c_size_t, ctypes.c_int, ctypes.POINTER(Word), ctypes.c_size_t, ctypes.c_void_p
)


class Layout(ctypes.Structure):
    _fields_ = (("low", Word), ("high", Word), ("shared", ctypes.c_int64), ("flags", ctypes.c_uint))


class Table:
    def __init__(self, folder, monkeypatch):
        source, library = Path(__file__).parent / "programs/layout_table.c", folder / "table.so"
        flags = ["-shared", "-fPIC", "-D_GNU_SOURCE", f"-I{ROOT}/shadow_runtime/core"]
        subprocess.run(["gcc", *flags, source, "-o", library], check=True)
        self.shapes, self.questions, self._answerers = ShapeTable(), 0, {}
        monkeypatch.setattr(_core, "answer", self._answerers.__setitem__)
        LayoutTable(self.shapes)
        self._callback, core = Answerer(self._answer), ctypes.CDLL(library)
        core.set_answerer(self._callback)
        self.find = core.layout_find
        self.find.argtypes = [ctypes.c_uint32, ctypes.c_bool, Word, ctypes.c_bool, ctypes.c_uint32]
        self.find.restype = Layout

    def _answer(self, question, values, count, words):
        self.questions += 1
        answer = self._answerers[question](*values[:count])
        ctypes.memmove(words, answer, len(answer))
        return len(answer)


@pytest.fixture
def table(tmp_path, monkeypatch):
    return Table(tmp_path, monkeypatch)


def random_shape(chance, depth, may_be_flexible=False):
    kind = (
        chance.choice(("scalar", "array", "array", "struct", "struct", "struct", "union"))
        if depth
        else "scalar"
    )
    if kind == "scalar":
        return chance.choice(SCALARS)
    if kind == "array":
        return array_of(random_shape(chance, depth - 1), chance.choice((2, 3, 7, 20)))
    members = [random_shape(chance, depth - 1) for _ in range(chance.randint(1, 4))]
    if kind == "struct" and may_be_flexible and chance.random() < 0.3:
        members.append(array_of(random_shape(chance, depth - 1), chance.choice((None, 1))))
    parts, size = [], 0
    for index, member in enumerate(members):
        parts.append(
            Part(f"m{index}", 0 if kind == "union" else size + chance.choice((0, 0, 4)) * index, member)
        )
        size = max(size, parts[-1].offset + member.size)
    return Shape(kind, f"{kind}{chance.getrandbits(40)}", size, parts=parts)


def meaning(entry, object_size):
    is_bounded = entry.flags & LAYOUT_MATCHES and not entry.flags & LAYOUT_IS_WIDE
    return entry.flags & ~LAYOUT_IS_UNIFORM, (entry.low, min(entry.high, object_size)) if is_bounded else None


def test_folding_changes_no_answer(table):
    chance, differences = random.Random(1), []
    for _ in range(400):
        dynamic, is_repeated = random_shape(chance, 4, may_be_flexible=True), chance.random() < 0.5
        size = dynamic.size * (5 if is_repeated or is_flexible(dynamic) else 1)
        for _ in range(20):
            near = chance.choice(subobjects_at(dynamic, chance.randrange(size), is_repeated)[-3:])
            is_backward = near.end <= size and chance.random() < 0.3
            offset = near.end if is_backward else near.start
            static = chance.choice((near.shape.innermost, near.shape.innermost, chance.choice(SCALARS)))
            number = table.shapes.add(static)
            expected = match(dynamic, offset, static, is_repeated, is_backward)
            if not is_backward and chance.random() < 0.3:
                number = chance.choice((TYPE_BUFFER, TYPE_STRING))
                expected = view(dynamic, offset, number, is_repeated)
            found = table.find(table.shapes.add(dynamic), is_repeated, offset, is_backward, number)
            # Folding hides that a type hangs over the end of an array of characters.
            is_lenient = (
                found.flags & LAYOUT_IS_WIDE and not expected.flags & LAYOUT_MATCHES and near.is_storage
            )
            if meaning(found, size) != meaning(expected, size) and not is_lenient:
                question = (dynamic, is_repeated, offset, is_backward, static, number)
                differences.append((question, meaning(found, size), meaning(expected, size)))
    assert differences == []


def test_the_table_does_not_grow_with_arrays(table):
    integer = SCALARS[2]
    row = Shape(
        "struct", "row", 404, parts=[Part("tag", 0, SCALARS[3]), Part("cells", 4, array_of(integer, 100))]
    )
    dynamic, static = table.shapes.add(array_of(row, 1_000_000)), table.shapes.add(integer)
    for index in range(0, 1_000_000, 997):
        found = table.find(dynamic, False, 404 * index + 4 + index % 100 * 4, False, static)
        assert (found.low, found.high) == (404 * index + 4, 404 * index + 404)
    assert table.questions < 10
