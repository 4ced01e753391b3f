"""The system calls that the core makes without Python."""

from pathlib import Path

import pytest

from support import assert_runs_as_native, build, sanitized

pytestmark = pytest.mark.core
SOURCE = Path(__file__).parent / "programs/shortcuts.c"


def test_results_errors_and_interruptions_are_the_native_ones():
    assert_runs_as_native(build(SOURCE, "gcc -O1"))


def test_each_overflow_is_counted_once():
    findings = sanitized(build(SOURCE, "gcc -O1"), "overflow").findings
    assert [(each["kind"], each["count"]) for each in findings] == [("out-of-bounds", 600)] * 2
