"""Each rule has a program here, named after it. Run bare it needs the rule; with CASE_BUG it commits a bug
that looks alike."""

import re
import subprocess
from pathlib import Path

import pytest

from case_files import directive, is_found, lines_in
from emusan._rules.table import RULES
from emusan._shadow_runtime import protocol
from support import build, compiler_command, native, sanitized

PROGRAMS = {path.stem.replace("_", "-"): path for path in sorted(Path(__file__).parent.glob("*.c*"))}

# These are known to make each pattern. Another version's optimiser need not.
KNOWN_OPTIMISERS = {"gcc": "12", "clang": "14"}


def has_known_optimiser(how):
    compiler = how.split()[0]
    version = subprocess.check_output([*compiler_command(compiler), "-dumpversion"], text=True)
    return "-O0" in how or version.strip().split(".")[0] == KNOWN_OPTIMISERS[compiler]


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
