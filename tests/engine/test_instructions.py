"""Single instructions give the registers, flags, memory and faults that the host's processor gives."""

import json
from pathlib import Path

import pytest

from support import build_text, native, sanitized

from . import instruction_cases as cases
from .engines import ENGINES, needs_x86_host

HARNESS = Path(__file__).parent / "programs/instructions.c"

pytestmark = needs_x86_host


def build_harness(table, trials):
    lines = [
        ".pushsection .text",
        *(f"case_{n}: {case.text}; ret" for n, case in enumerate(table)),
        ".data",
        "cases:",
    ]
    lines += [f".quad case_{n}, {case.defined_flags}, {trials}" for n, case in enumerate(table)]
    assembly = json.dumps("\n".join([*lines, ".quad 0", ".popsection"]))
    return build_text(f'#include "{HARNESS}"\n__asm__({assembly});\n', "gcc -O2 -no-pie -g0")


def assert_same_results(table, trials, env=None):
    program = build_harness(table, trials)
    expected, actual = native(program), sanitized(program, env=env)
    assert (expected.status, actual.status) == (0, 0), actual.stderr
    results = list(zip(table, expected.stdout.split(), actual.stdout.split(), strict=True))
    assert sum(result == b"invalid" for _, result, _ in results) < len(table) / 5
    differing = [f"{n}: {case.text}" for n, (case, a, b) in enumerate(results) if a != b]
    assert not differing, "\n".join([f"give a number to {program} to see its states", *differing])


@pytest.mark.parametrize("engine", ENGINES)
def test_integer_instructions(engine):
    assert_same_results(cases.integer_cases(), 64, ENGINES[engine])


@pytest.mark.parametrize("engine", ENGINES)
def test_string_comparisons(engine):
    assert_same_results(list(cases.string_comparisons()), 32, ENGINES[engine])


def test_bit_manipulation_instructions():
    if not {"bmi1", "bmi2", "adx"} <= set(Path("/proc/cpuinfo").read_text().split()):
        pytest.skip("the host has no BMI to compare with")
    assert_same_results(list(cases.bit_manipulation()), 256)


@pytest.mark.core
def test_vector_and_x87_instructions():
    assert_same_results([*cases.vector_cases(), *cases.x87_cases(), *cases.mixed_cases()], 24)
