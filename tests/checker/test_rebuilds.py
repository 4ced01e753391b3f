"""A rebuilt program reuses the plans of its unchanged functions, and they are what a fresh analysis gives."""

import shutil

import pytest

from emusan._analysis._inner_loops import unsqueezed
from emusan._binaries.facts import Facts
from emusan._binaries.modules import Module, Modules
from emusan._loader.image import ElfImage
from support import build, sanitized

from .marks import PROGRAMS

SOURCE = PROGRAMS / "rebuilt.c"
EDITS = [
    "TRACED",
    "SHORTER_MEMBER",
    "SHORTER_POINTEE",
    "LONGER_GLOBAL",
    "OTHER_RESULT",
    "OTHER_LOCAL",
    "OTHER_CASES",
]


def install(program, folder):
    (folder / "program").unlink(missing_ok=True)
    return shutil.copy(program, folder / "program")


def plans(path, cache):
    module = Module(ElfImage(path), 0, Modules((), None, cache and str(cache), pytest.fail))
    found = {each.name: module.facts.plan(each.address, 0) for each in module.symbols.functions}
    frames = {
        (each.name, offset): module.facts.variables(each.address + offset)
        for each in module.symbols.functions
        for offset in range(0, each.size, 8)
    }
    for file in module.cache_files:
        file.save()
    assert all(each[3] in (*module.shapes, "bytes") for _, _, frame in frames.values() for each in frame)
    assert all(
        key in module.shapes for plan in found.values() for key in plan.types if key not in ("", "bytes")
    )
    return frames, {name: plan._replace(sites=unsqueezed(plan.sites)) for name, plan in found.items()}


@pytest.fixture
def analysed(monkeypatch):
    names, analyse = set(), Facts._fresh_plan

    def noting(facts, context):
        names.add(context.function.name)
        return analyse(facts, context)

    monkeypatch.setattr(Facts, "_fresh_plan", noting)
    return names


@pytest.mark.core
@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O2", "clang -O2"])
def test_reused_plans_equal_fresh_ones(how, analysed, tmp_path):
    how += " -fPIE -pie"
    for edit in EDITS:
        plans(install(build(SOURCE, how), tmp_path), tmp_path / edit)
        path = install(build(SOURCE, f"{how} -D{edit}"), tmp_path)
        analysed.clear()
        reused = plans(path, tmp_path / edit)
        if edit == "TRACED":
            assert analysed == {"edited"}
        assert reused == plans(path, None), edit


def test_an_edit_to_a_struct_alone_shows_its_bug(tmp_path):
    def kinds(how):
        outcome = sanitized(
            install(build(SOURCE, how), tmp_path), env={"EFFSAN_CACHE": str(tmp_path / "cache")}
        )
        return [each["kind"] for each in outcome.findings]

    assert kinds("gcc -O0") == kinds("gcc -O0 -DTRACED") == []
    assert kinds("gcc -O0 -DSHORTER_MEMBER") == ["subobject-overflow"]
