"""A forked child's own abort is no finding if its parent waits for it. Any other death is."""

from pathlib import Path

import pytest

import emusan
from support import build, sanitized

SOURCE = Path(__file__).parent / "programs/dying_child.c"


@pytest.mark.parametrize("how", ["gcc -O0", "clang -O2", "gcc -O2 -static"])
@pytest.mark.parametrize(
    ("death", "wait"), [("abort", "wait"), ("assert", "waitid"), ("handled abort", "wait")]
)
def test_an_awaited_abort_is_no_finding(how, death, wait):
    outcome = sanitized(build(SOURCE, how), death, wait, flags=["--abort"])
    assert (outcome.status, outcome.findings) == (0, [])


@pytest.mark.parametrize(
    ("death", "wait"),
    [
        ("abort", "never"),
        ("abort", "no child"),
        ("fault", "wait"),
        ("handled fault", "wait"),
        ("smash", "wait"),
        ("handled smash", "wait"),
    ],
)
def test_any_other_death_is_a_finding(death, wait):
    outcome = sanitized(build(SOURCE), death, wait)
    assert (outcome.status, outcome.kinds) == (66, ["crash"])
    assert outcome.stderr.count("Crashed at") == 1


def test_a_harness_agrees():
    for death, kinds in ("abort", []), ("fault", ["crash"]):
        with emusan.Harness(build(SOURCE), args=[death, "wait"]) as harness:
            assert [finding.kind for finding in harness.run(b"").findings] == kinds
