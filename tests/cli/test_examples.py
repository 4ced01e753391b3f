import re

import pytest

from support import ROOT, assert_runs_as_native, build, sanitized

pytestmark = pytest.mark.core


def test_account():
    program = build(ROOT / "examples/account.c")
    assert assert_runs_as_native(program, "12345678").stdout == b"balance: 100.00\n"
    outcome = sanitized(program)
    assert (outcome.kinds, outcome.stdout) == (["subobject-overflow"], b"balance: 0.00\n")
    assert (outcome.findings[0]["member"], outcome.findings[0]["reached"]) == ("account.number[8]", "balance")


def test_downcast():
    outcome = sanitized(build(ROOT / "examples/downcast.cpp"))
    assert (outcome.kinds, outcome.stdout) == (["type-confusion"], b"area: 12.57\n")
    (finding,) = outcome.findings
    assert (finding["expected_type"].split()[-1], finding["actual_type"].split()[-1]) == ("Circle", "Label")
    assert "double radius = circle->radius;" in outcome.stderr


def test_the_manual_shows_a_true_report():
    def without_host_details(text):
        return re.sub(r"0x[0-9a-f]+|:18:\d+|\| +\^", "", text)

    outcome = sanitized(build(ROOT / "examples/account.c"), cwd=ROOT)
    assert without_host_details(outcome.stderr) in without_host_details(
        (ROOT / "docs/reports.md").read_text()
    )
