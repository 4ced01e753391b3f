"""Programs that use AVX. test_instructions.py compares the instructions one by one."""

import re
import subprocess
from pathlib import Path

import pytest

from emusan._analysis.instructions import decode
from support import ROOT, assert_runs_as_native, build, build_text, needs_avx2, sanitized

from . import avx_cases
from .engines import ENGINES
from .instruction_cases import encoded
from .test_instructions import valid_on_host

PROGRAMS = Path(__file__).parent / "programs"
SIZES = {"BYTE": 1, "WORD": 2, "DWORD": 4, "QWORD": 8, "XMMWORD": 16, "YMMWORD": 32}


@needs_avx2
@pytest.mark.core
def test_ymm_registers_in_signals_threads_and_xsave():
    outcome = assert_runs_as_native(build(PROGRAMS / "vector_state.c", "gcc -O1"))
    assert [outcome.stdout.count(each) for each in (b"kept", b"faults", b"fault in page 1")] == [3, 4, 3]


@needs_avx2
def test_a_program_that_demands_x86_64_v3(tmp_path):
    library = build_text(
        "#include <immintrin.h>\n__m256d twice(__m256d x) { return x + x; }",
        "gcc -O2 -march=x86-64-v3 -shared -fPIC -Wl,-z,x86-64-v3",
    )
    source = r"""
        #include <immintrin.h>
        #include <stdio.h>
        __m256d twice(__m256d);
        __attribute__((target_clones("avx2", "default"))) int cloned(int x) { return x + 1; }
        int main(void) {
            printf("%d %d ", !!__builtin_cpu_supports("x86-64-v3"), cloned(1));
            printf("%g", twice((__m256d){1, 2, 3, 4})[3]); /* through the lazy binder */
        }"""
    program = build_text(source, "gcc -O2 -march=x86-64-v3 -Wl,-z,x86-64-v3,-z,lazy", libraries=str(library))
    assert assert_runs_as_native(program).stdout == b"1 2 8"


@needs_avx2
@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O2", "clang -O2", "gcc -O2 -g0"])
def test_only_the_selected_lanes_are_checked(how):
    program = build(PROGRAMS / "lanes.c", f"{how} -mavx2")
    assert sanitized(program, "5").kinds == []
    found = [
        (each["kind"], each["object"]["storage"], each["access"]["is_write"], each["access"]["size"])
        for each in sanitized(program, "6").findings
    ]
    places = [("out-of-bounds", "heap"), ("use-after-free", "heap")]
    if "-g0" not in how:
        places += [("out-of-bounds", "global"), ("out-of-bounds", "stack")]
    assert found == [(*place, is_write, 4) for place in places for is_write in (False, False, True)]


@pytest.mark.parametrize(
    ("engine", "instruction", "named"),
    [
        ("portable", "nop; vsubsd %xmm0, %xmm1, %xmm2", "the direct engine"),
        ("portable", "vpmaskmovd (%rsp), %ymm9, %ymm10", "the direct engine"),
        ("direct", "vpaddd %zmm0, %zmm1, %zmm2", "AVX"),
        ("direct", "kmovw %eax, %k1", "AVX"),
        ("direct", "nop; .byte 0xc4, 0xe2, 0x7d, 0x41, 0xc1", "AVX"),  # no host has a 256-bit vphminposuw
    ],
)
def test_what_cannot_be_run_stops_the_run(engine, instruction, named):
    if engine not in ENGINES:
        pytest.skip("the host has no direct engine")
    source = f'int main(void) {{\nwrite(1, "before", 6);\n__asm__("{instruction}");\nwrite(1, "after", 5); }}'
    outcome = sanitized(build_text("#include <unistd.h>\n" + source), env=ENGINES[engine])
    assert (outcome.status, outcome.stdout, outcome.findings) == (125, b"before", [])
    assert named in outcome.stderr
    assert ".c:4" in outcome.stderr


def accesses_by_objdump(folder):
    """The encoding, size and direction of each instruction that accesses (%rbx) as a whole."""
    encodings = list(avx_cases.vex_encodings([(0, [0x13])], [0]))
    (folder / "code").write_bytes(b"".join(each.ljust(16, b"\x90") for each in encodings))
    command = "objdump -D -b binary -m i386:x86-64 -M intel --no-show-raw-insn code"
    listing = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True, check=True).stdout
    pattern = r"^ *(\w*)0:\t(v\w+) +(\S*?)(\w+) PTR \[rbx\]"
    return [
        (encodings[int(place or "0", 16)], SIZES[size], not before and name != "vldmxcsr")
        for place, name, before, size in re.findall(pattern, listing, re.MULTILINE)
        if "maskmov" not in name
    ]


@needs_avx2
def test_the_sizes_and_directions_of_accesses(tmp_path):
    accesses = accesses_by_objdump(tmp_path)
    valid = set(valid_on_host([encoded(each[0]) for each in accesses]))
    accesses = [each for each in accesses if encoded(each[0]) in valid]
    assert len(accesses) > 1000

    # The analysis leaves a function that Capstone cannot decode to the engine.
    decoded = [(each, found[0].operation) for each in accesses if (found := decode(each[0], 0))]
    assert len(decoded) > 0.95 * len(accesses)
    assert [each for each, found in decoded if (found.memory.size, found.stores) != each[1:]] == []

    code = "".join(
        f'__asm__ volatile("{encoded(each[0]).text}" : : "b"(block) : "rax", "rcx", "rdx");'
        for each in accesses
    )
    source = f"""
        #include <stdlib.h>
        int main(void) {{
            int *volatile block = aligned_alloc(32, 32);
            *block = 0x1f80;
            free(block);
            {code}
        }}"""
    findings = sanitized(build_text(source, "gcc -O0 -g0")).findings
    assert [(each["access"]["size"], each["access"]["is_write"]) for each in findings] == [
        each[1:] for each in accesses
    ]


@needs_avx2
def test_glibc_keeps_to_the_string_routines_that_it_uses_without_avx():
    names = "memchr memcmp memmove memrchr memset rawmemchr stpcpy strcasecmp strcat strchr strchrnul strcmp"
    names += " strcpy strlen strncmp strncpy strnlen strrchr strstr wcschr wcscmp wcslen wmemchr wmemset"
    source = r"""
        #include <dlfcn.h>
        #include <stdio.h>
        int main(int count, char **names) {
            while (*++names) printf("%s %td\n", *names, (char *)dlsym(0, *names) - (char *)dlsym(0, "puts"));
        }"""
    portable, direct = (
        sanitized(build_text(source), *names.split(), env=env).stdout for env in ENGINES.values()
    )
    assert direct.splitlines() == portable.splitlines()
    assert len(direct.splitlines()) == len(names.split())


@needs_avx2
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_loops_that_the_compiler_masks_and_gathers(compiler):
    program = build(
        ROOT / "tests/cases/ok_vectorised_loops.c", f"{compiler} -O3 -march=x86-64-v3 -mtune=skylake"
    )
    listing = subprocess.run(["objdump", "-d", program], capture_output=True, check=True).stdout
    assert b"maskmov" in listing
    assert_runs_as_native(program)
