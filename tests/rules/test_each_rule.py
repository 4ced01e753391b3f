"""Each rule has a program here, named after it. Run bare it needs the rule; with CASE_BUG it commits a bug
that looks alike."""

import re
from pathlib import Path

import pytest

from case_files import directive, is_found, lines_in
from emusan._rules.table import RULES
from emusan._shadow_runtime import protocol
from support import build, has_known_optimiser, native, sanitized

PROGRAMS = {path.stem.replace("_", "-"): path for path in sorted(Path(__file__).parent.glob("*.c*"))}


def test_every_rule_has_a_program_and_a_code():
    assert sorted(rule.name for rule in RULES) == sorted(PROGRAMS)
    assert sorted(rule.code for rule in RULES) == list(range(1, protocol.RULE_COUNT))


@pytest.mark.parametrize("rule", PROGRAMS)
def test_the_rule_is_needed_and_its_near_miss_is_found(rule):
    source = PROGRAMS[rule]
    how, flags = directive(source, "build"), directive(source, "options").split()
    binary = build(source, how)

    sound = sanitized(binary, flags=[*flags, "--explain"])
    assert (sound.findings, sound.stdout) == ([], native(binary).stdout), sound.stderr
    excused = re.search(rf" x {rule}  .*{source.name}:", sound.stderr)
    if not excused and not has_known_optimiser(how):
        pytest.skip(f"this version of {how} does not make the pattern")
    assert excused, sound.stderr

    without = sanitized(binary, flags=[*flags, "--disable-rule", rule])
    assert any(lines_in(source, finding) for finding in without.findings), without.stderr

    # With no option that counts, so that the fast paths are those that must find it.
    assert is_found(source, binary)
