"""Programs that lean on the details of the processor."""

from pathlib import Path

import pytest

from support import assert_runs_as_native, build, build_text, sanitized

from .engines import ENGINES, needs_x86_host

PROGRAMS = Path(__file__).parent / "programs"
# libm picks code for the processor, so the native run is told that it has what ours has.
WITHOUT_AVX = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX,-AVX2,-FMA,-FMA4,-AVX512F"}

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
    assert assert_runs_as_native(program, env=WITHOUT_AVX).stdout.count(b"trap") == 4


@both_engines
@pytest.mark.core
def test_code_that_changes(engine):
    outcome = assert_runs_as_native(build(PROGRAMS / "changing_code.c"), env=ENGINES[engine])
    assert outcome.stdout.endswith(b"by its own block: 96\n")


def test_atomics_hold_between_processes():
    outcome = assert_runs_as_native(build(PROGRAMS / "atomics.c", "gcc -O2 -mcx16"))
    assert outcome.stdout.startswith(b"1800000 600000 600000 0 ")


def test_the_processor_offers_only_what_it_can_do():
    outcome = sanitized(build(PROGRAMS / "processor.c", "gcc -O1 -mrdrnd -mfsgsbase -mxsave -mrtm"))
    answers = dict(line.split() for line in outcome.stdout.decode().splitlines())
    expected = {
        "yes": "sse4.2 popcnt",
        "no": "avx avx2 fma avx512f",
        "right": "rdtsc rdtscp rdrand rdfsbase cache",
        "invalid": "xgetbv xsave xrstor xbegin",
    }
    assert answers == {name: answer for answer, names in expected.items() for name in names.split()}


def test_avx_stops_the_run():
    source = """
        #include <unistd.h>
        int main(int count, char **arguments) {
            write(1, "before", 6);
            if (count == 1) __asm__("nop; vsubsd %xmm0, %xmm1, %xmm2");
            if (count == 2) __asm__("vfmadd231pd %ymm8, %ymm9, %ymm10");
            if (count == 3) __asm__("vpaddd %zmm0, %zmm1, %zmm2");
            write(1, "after", 5);
        }"""
    for arguments in [[], ["fma"], ["512", "bits"]]:
        outcome = sanitized(build_text(source), *arguments)
        assert (outcome.status, outcome.stdout) == (125, b"before")
        assert "AVX" in outcome.stderr
