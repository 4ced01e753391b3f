"""Programs that lean on the details of the processor."""

from pathlib import Path

import pytest

from support import HAS_AVX2, HOST_FEATURES, assert_runs_as_native, build, sanitized

from .engines import ENGINES, needs_x86_host

PROGRAMS = Path(__file__).parent / "programs"

both_engines = pytest.mark.parametrize("engine", ENGINES)


@needs_x86_host
@both_engines
@pytest.mark.core
def test_faults_are_exact(engine):
    arguments = ["portable"] if engine == "portable" else []
    outcome = assert_runs_as_native(build(PROGRAMS / "faults.c", "gcc -O1"), *arguments, env=ENGINES[engine])
    assert outcome.stdout.count(b"signal") > 40


@needs_x86_host
def test_libm_and_the_floating_point_environment():
    program = build(PROGRAMS / "floating_point.c", "gcc -O1 -frounding-math -fno-builtin", "-lm")
    assert assert_runs_as_native(program).stdout.count(b"trap") == 4


@both_engines
@pytest.mark.core
def test_code_that_changes(engine):
    outcome = assert_runs_as_native(build(PROGRAMS / "changing_code.c"), env=ENGINES[engine])
    assert outcome.stdout.endswith(b"by its own block: 96\n")


def test_atomics_hold_between_processes():
    outcome = assert_runs_as_native(build(PROGRAMS / "atomics.c", "gcc -O2 -mcx16"))
    assert outcome.stdout.startswith(b"1800000 600000 600000 0 ")


@both_engines
def test_the_processor_offers_only_what_it_can_do(engine):
    if engine == "direct" and "avx" in HOST_FEATURES and not HAS_AVX2:
        pytest.skip("the host has only a part of x86-64-v3")
    program = build(PROGRAMS / "processor.c", "gcc -O1 -mrdrnd -mfsgsbase -mxsave -mrtm")
    answers = dict(
        line.split() for line in sanitized(program, env=ENGINES[engine]).stdout.decode().splitlines()
    )
    has_avx = engine == "direct" and HAS_AVX2
    expected = [
        ("yes", "sse4.2 popcnt"),
        ("yes" if has_avx else "no", "avx avx2 fma bmi2"),
        ("no", "avx512f"),
        ("right", "rdtsc rdtscp rdrand rdfsbase cache"),
        ("right" if has_avx else "invalid", "xgetbv xsave xrstor"),
        ("invalid", "xbegin"),
    ]
    assert answers == {name: answer for answer, names in expected for name in names.split()}
