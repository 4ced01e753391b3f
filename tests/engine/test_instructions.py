"""Single instructions give the registers, flags, memory and faults that the host's processor gives."""

import json
from pathlib import Path

import pytest

from support import HAS_AVX2, HOST_FEATURES, build_text, native, needs_avx2, sanitized

from . import avx_cases
from . import instruction_cases as cases
from .engines import ENGINES, needs_x86_host

HARNESS = Path(__file__).parent / "programs/instructions.c"

pytestmark = needs_x86_host


def build_harness(table, trials, with_avx):
    lines = [
        ".pushsection .text",
        *(f"case_{n}: {case.text}; ret" for n, case in enumerate(table)),
        ".data",
        "cases:",
    ]
    lines += [f".quad case_{n}, {case.defined_flags}, {trials}" for n, case in enumerate(table)]
    assembly = json.dumps("\n".join([*lines, ".quad 0", ".popsection"]))
    return build_text(
        f'#include "{HARNESS}"\n__asm__({assembly});\n', "gcc -O2 -no-pie -g0" + " -DWITH_AVX" * with_avx
    )


def assert_same_results(table, trials, env=None, with_avx=False):
    program = build_harness(table, trials, with_avx)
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
    if not {"bmi1", "bmi2", "adx"} <= HOST_FEATURES:
        pytest.skip("the host has no BMI to compare with")
    assert_same_results(list(cases.bit_manipulation()), 256)


@pytest.mark.core
def test_vector_and_x87_instructions():
    table = [*cases.vector_cases(), *cases.x87_cases(), *cases.mixed_cases()]
    assert_same_results(table, 24, with_avx=HAS_AVX2)


def valid_on_host(table):
    results = native(build_harness(table, 1, with_avx=True)).stdout.split()
    return [case for case, result in zip(table, results, strict=True) if result != b"invalid"]


@needs_avx2
@pytest.mark.core
def test_every_avx_encoding():
    table = valid_on_host(avx_cases.encoded_cases())
    assert len(table) > 7000
    assert_same_results(table, 24, with_avx=True)


@needs_avx2
def test_gathers_and_avx_among_other_instructions():
    assert_same_results([*avx_cases.gathers(), *avx_cases.sequences()], 64, with_avx=True)
