import random
from dataclasses import replace
from pathlib import Path

import pytest
from report_samples import (
    ALL,
    CONFUSION,
    CRASH,
    HOSTILE,
    LEAK,
    OVERFLOW,
    STRIPPED,
    USE_AFTER_FREE,
    libc,
    own,
)

from emusan._report.suppressions import SuppressionError, Suppressions, baseline

STORED = (Path(__file__).parent / "data/suppressions-v1.supp").read_text()


def silenced(text, findings=ALL):
    return list(filter(Suppressions([("rules", text)]).matches, findings))


def block(*lines):
    return "\n".join(["{", "name", *lines, "}"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_stored_file_reads_the_same_however_it_was_saved(encoding, ending, tmp_path):
    (tmp_path / "rules").write_bytes(STORED.replace("\n", ending).encode(encoding))
    rules = Suppressions.load([str(tmp_path / "rules")])
    assert [finding for finding in ALL if not rules.matches(finding)] == [CRASH]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("kind=*-free", [USE_AFTER_FREE]),
        ("type=account", [OVERFLOW]),
        ('Type = "class Circle"', [CONFUSION]),
        ("member=account.number[8]", [OVERFLOW]),
        ("function=printf", [USE_AFTER_FREE]),
        ("function=geo::area", [CONFUSION]),
        (r"function=geo::area(Shape\*)", [CONFUSION]),
        (r"function=geo::\*", []),
        ("function=_ZNK6Square*", [CONFUSION]),
        ("at=main", [USE_AFTER_FREE, LEAK]),
        ("at=*+0x1234", [STRIPPED]),
        ("file=shapes.?", [CONFUSION]),
        ("file=src/*.c kind=leak", [LEAK]),
        ("file=/project/src/* kind=leak", [LEAK]),
        ("file=ank.c", []),
        ("module=libc.so*", [USE_AFTER_FREE, LEAK]),
        ("kind=leak function=set_digit", []),
    ],
)
def test_rules(rule, expected):
    assert silenced(rule) == expected


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["Memcheck:Addr4", "fun:set_digit", "fun:main"], [OVERFLOW]),
        (["Memcheck:Addr4", "fun:set_digit", "fun:main", "fun:(below main)"], [OVERFLOW]),
        (["Memcheck:Addr8", "fun:set_digit"], []),
        (["Memcheck:Addr4", "fun:main"], []),
        (["Memcheck:Addr4", "fun:set_digit", "fun:other"], []),
        (["Memcheck:Addr4", "src:bank.c:4"], [OVERFLOW]),
        (["Memcheck:Addr4", "src:bank.c:5"], []),
        (["Memcheck:Addr1", "obj:/opt/old*"], [STRIPPED]),
        (["Memcheck:Addr1", "fun:__GI_strlen", "fun:__vfprintf_internal", "fun:printf"], [USE_AFTER_FREE]),
        (["Memcheck:Addr1", "obj:*/vgpreload_memcheck*.so", "fun:main"], [USE_AFTER_FREE]),
        (["Helgrind,Memcheck:Leak", "fun:_Znw?", "...", "fun:main"], [LEAK]),
        (["Memcheck:Leak", "match-leak-kinds: reachable,possible", "..."], []),
        (["Memcheck:Cond", "..."], []),
        (["Memcheck:Value8", "..."], []),
        (["Helgrind:Race", "..."], []),
        (["drd:ConflictingAccess", "..."], []),
        (["Memcheck:Free", "..."], []),
    ],
)
def test_valgrind_blocks(lines, expected):
    assert silenced(block(*lines)) == expected


def test_valgrind_blocks_name_system_calls_and_may_skip_inlined_frames():
    access = replace(USE_AFTER_FREE.access, via="write")
    written = replace(USE_AFTER_FREE, access=access, stack=(libc("write"), own("main", 1)))
    assert silenced(block("Memcheck:Param", "write(buf)", "fun:__libc_write"), [written, *ALL]) == [written]
    inlined = replace(CONFUSION, kind="out-of-bounds")
    assert silenced(block("Memcheck:Addr8", "fun:_ZN3geo4areaEP5Shape", "fun:main"), [inlined]) == [inlined]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("\n# note\nleak:main", "line 3: expected KEY=PATTERN"),
        ("kind=leak\ntype=struct account", "line 2: expected KEY=PATTERN"),
        ('type="open', "line 1: expected KEY=PATTERN"),
        ("fn=main", "line 1: unknown key 'fn'"),
        ("kind=overflow", "line 1: unknown kind 'overflow'"),
        ("at=caf\udce9", "line 1: .* not UTF-8"),
        ("\n{\nname\nMemcheck:Leak\nfun:f", "line 2: this '{' is never closed"),
        (
            "{\nname\nMemcheck:Leak\nfun:f\n" + block("Memcheck:Leak", "..."),
            "line 1: this '{' is never closed",
        ),
        (block("fun:f", "fun:g"), "line 3: expected TOOL:KIND"),
        (block("Memcheck:Addr4", "fun:f", "main"), "line 5: expected fun:"),
        (block("Memcheck:Leak", "match-leak-kinds: all"), "line 1: .* no frame"),
    ],
)
def test_a_bad_line_is_named(text, complaint):
    with pytest.raises(SuppressionError, match=f"rules, {complaint}"):
        silenced(text)


@pytest.mark.parametrize("finding", [*ALL, HOSTILE], ids=lambda finding: finding.kind)
def test_a_baseline_silences_its_finding_and_no_other(finding):
    assert silenced(baseline([finding]), [*ALL, HOSTILE]) == [finding]


def test_a_type_may_be_written_with_a_keyword_that_the_report_leaves_out():
    plain = replace(CONFUSION, expected_type="Square", actual_type="Circle")
    assert silenced('type="struct Circle"', [plain]) == [plain]


def test_a_baseline_outlasts_edits_but_hides_no_new_bug():
    moved = replace(OVERFLOW, stack=(own("set_digit", 90, "/elsewhere/bank.c"),))
    in_a_callee = replace(OVERFLOW, stack=(own("helper", 1), *OVERFLOW.stack))
    assert silenced(baseline([OVERFLOW]), [moved, in_a_callee]) == [moved]
    old, new = (replace(LEAK, stack=(libc("malloc"), own("xmalloc", 1), own(name, 2))) for name in "fg")
    assert silenced(baseline([old]), [old, new]) == [old]


def test_damaged_files_are_read_or_refused(tmp_path):
    rng = random.Random(2)
    refused = 0
    for _ in range(600):
        data = bytearray(STORED.encode(rng.choice(["utf-8", "utf-16"])))
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(data))
            data[start : start + rng.randrange(4)] = rng.choices(
                b'\0\n{}[]*?\\"=:#\xff\xd8', k=rng.randrange(4)
            )
        (tmp_path / "rules").write_bytes(data)
        try:
            rules = Suppressions.load([str(tmp_path / "rules")])
        except SuppressionError:
            refused += 1
        else:
            assert {rules.matches(finding) for finding in ALL} <= {True, False}
    assert 0 < refused < 600
