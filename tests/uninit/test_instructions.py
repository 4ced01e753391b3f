"""An instruction leaves unset just those bits that change when its unset inputs do."""

import json
import re
import subprocess
import sys
from pathlib import Path

from engine import avx_cases
from engine import instruction_cases as cases
from engine.engines import needs_x86_host
from engine.instruction_cases import CF, OF, PF, SF, ZF, Case
from engine.test_instructions import valid_on_host

from support import HAS_AVX2, build_text, needs_avx2

PROGRAMS = Path(__file__).parent / "programs"
CONDITIONS = 98
FLAGS_OF_CONDITIONS = [OF, CF, ZF, CF | ZF, SF, PF, SF | OF, ZF | SF | OF]

pytestmark = needs_x86_host


def outcomes(table, trials):
    """By case and trial: for each word that is printed, its unset bits and those that varied."""
    lines = [".pushsection .text", *(f"case_{n}: {case.text}; ret" for n, case in enumerate(table))]
    lines += [".data", "cases:", *(f".quad case_{n}" for n in range(len(table))), ".quad 0", ".popsection"]
    text = f'#include "{PROGRAMS}/instructions.c"\n__asm__({json.dumps(chr(10).join(lines))});\n'
    program = build_text(text, f"gcc -O2 -no-pie -g0 -DTRIALS={trials}" + " -DWITH_AVX" * HAS_AVX2)
    done = subprocess.run(
        [sys.executable, PROGRAMS / "tracking.py", program], capture_output=True, text=True, errors="replace"
    )
    assert done.returncode == 0, done.stderr[-3000:]
    results = {}
    for number, trial, *words in map(str.split, done.stdout.splitlines()):
        fields = (word.split(":") for word in words)
        results[int(number), int(trial)] = {int(at): [int(n, 16) for n in rest] for at, *rest in fields}
    return results


def meaningful(case, word):
    """Some flags are not defined after some instructions."""
    if word != CONDITIONS:
        return -1
    return sum(1 << 8 * n for n, flags in enumerate(FLAGS_OF_CONDITIONS) if not flags & ~case.defined_flags)


def assert_unset_bits_are_those_that_vary(table, trials, is_exact=True):
    """Unless `is_exact`, a word that varies need only have some unset bit, and nearly always."""
    results = outcomes(table, trials)
    assert len(results) > len(table) * trials / 2
    overlooked, unset_words, varied_words = [], set(), set()
    for (number, trial), words in results.items():
        for word, (unset, varied) in words.items():
            text, mask = table[number].text, meaningful(table[number], word)
            if varied & mask & ~unset and (is_exact or not unset):
                overlooked.append(
                    f"{text}, trial {trial}, word {word}: {unset:#x} is unset; {varied:#x} varies"
                )
            (varied_words if varied else unset_words).add((text, word))
    assert len(overlooked) <= (0 if is_exact else len(results) / 100), "\n".join(overlooked)
    # A few guesses may not find the values that matter, least of all for the flags.
    accused = [
        f"{text}, trial any, word {word}" for text, word in unset_words - varied_words if word != CONDITIONS
    ]
    assert len(accused) <= len(table) / (100 if is_exact else 16), "\n".join(sorted(accused))


def without(pattern, table):
    return [case for case in table if not re.search(pattern, case.text)]


# A use that is a finding makes its value count as set.
USES = r"\bj|loop|xlat|\brep|bt[src]? %\w+, \(|\(%rax\)|,%r"
# These depend on an unset bit in a way that is passed over, as by leaving part of their output alone.
APPROXIMATE = r"cmpxchg|bs[fr] .*d$|sahf|cmc"
# An unset mask is a finding too. MMX registers always count as set.
MASKED = r"0xf7, 0x[df]|0xc4, 0x[0-9a-f]2, 0x\w+, 0x(2[c-f]|8[ce]),"
UNTRACKED = rf"{MASKED}|(byte|0x66,|0x4d,) 0xf, 0x2a|0xf3.*0xd6"


def test_integer_instructions():
    assert_unset_bits_are_those_that_vary(without(f"{USES}|{APPROXIMATE}", cases.integer_cases()), 24)


@needs_avx2
def test_bit_manipulation_instructions():
    assert_unset_bits_are_those_that_vary(without("adcx|adox", cases.bit_manipulation()), 24)


def test_sse_instructions():
    assert_unset_bits_are_those_that_vary(without(UNTRACKED, cases.vector_cases()), 6, is_exact=False)


@needs_avx2
def test_avx_instructions():
    assert_unset_bits_are_those_that_vary(
        valid_on_host(without(MASKED, avx_cases.encoded_cases()[::3])), 3, is_exact=False
    )


def test_x87_instructions():
    loads, stores = "fldl -8(%rbx); fldl -16(%rbx); fldl -24(%rbx)", "fstpl 32(%rbx); fstpl 40(%rbx)"
    table = [Case(f"{loads}; {case.text}; {stores}") for case in cases.x87_cases()]
    assert_unset_bits_are_those_that_vary(table, 12, is_exact=False)
