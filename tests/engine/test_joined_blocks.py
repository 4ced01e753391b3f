"""A block that runs on past branches keeps the flags, the registers and the ways out that each part had."""

import random

import pytest

from support import assert_runs_as_native, build_text

from .engines import needs_x86_host

CONDITIONS = ["o", "no", "b", "ae", "e", "ne", "be", "a", "s", "ns", "p", "np", "l", "ge", "le", "g"]
REGISTERS = [
    ("%%rax", "%%eax", "%%ax", "%%al"),
    ("%%rcx", "%%ecx", "%%cx", "%%cl"),
    ("%%rdx", "%%edx", "%%dx", "%%dl"),
]
# Each leaves every flag that a branch can test defined.
OPERATIONS = ["add", "adc", "sub", "sbb", "cmp", "and", "or", "xor", "test"]
MAIN = """
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

static sigjmp_buf back;
static unsigned long sum;

static void on_fault(int number, siginfo_t *info, void *context) {
    greg_t *r = ((ucontext_t *)context)->uc_mcontext.gregs;
    sum = sum * 31 + r[REG_RAX] + r[REG_RCX] * 3 + r[REG_RDX] * 5 + (r[REG_EFL] & 0x8c5);
    siglongjmp(back, 1);
}

int main(void) {
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO}, NULL);
    static long word;
    struct input *in = malloc(sizeof *in);
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        for (int turn = 0; turn < 12000; turn++) {
            /* The first turns are alike, so that some paths first run when the block is already hot. */
            if (turn == 0 || turn > 3000) *in = (struct input){random() << turn % 35, random() % 5 - 2, turn};
            if (turn % 101 || turn < 6000)
                sum = sum * 31 + all[i](in, &word);
            else if (!sigsetjmp(back, 1))
                all[i](in, NULL);
        }
        printf("%lx\\n", sum);
    }
}
"""


def random_step(chance, label, last):
    width, target = chance.randrange(4), chance.randint(label, min(label + 3, last))
    source, destination = (chance.choice(REGISTERS)[width] for _ in range(2))
    return chance.choice(
        [
            f"{chance.choice(OPERATIONS)} {source}, {destination}",
            f"{chance.choice(['inc', 'dec', 'neg'])} {destination}",
            f"j{chance.choice(CONDITIONS)} {target}f",
            f"j{chance.choice(CONDITIONS)} {target}f; j{chance.choice(CONDITIONS)} {last}f",
            f"j{chance.choice(CONDITIONS)} {label}f; jmp {target}f",
            f"set{chance.choice(CONDITIONS)} %%dl; lea (%%rdx, %%rax, 2), %%rax",
            f"mov $5, %%edx; cmp ${chance.randint(4, 6)}, %%edx; j{chance.choice(CONDITIONS)} {target}f",
            "mov %%rax, (%3)",
        ]
    )


def random_function(chance, name, steps=30):
    code = "; ".join(f"{random_step(chance, label, steps)}; {label}:" for label in range(1, steps + 1))
    # Reading the input makes a site, and a block is joined when one of its sites is hot.
    return f"""
static long {name}(struct input *in, long *word) {{
    long a = in->a, c = in->c, d = in->d;
    __asm__ volatile("cmp %%rcx, %%rax; {code} adc %%rdx, %%rax"
                     : "+a"(a), "+c"(c), "+d"(d) : "r"(word) : "memory");
    return a ^ c * 7;
}}"""


@needs_x86_host
@pytest.mark.core
@pytest.mark.parametrize("seed", range(2))
def test_random_branches_on_random_flags(seed):
    chance, names = random.Random(seed), [f"f{number}" for number in range(40)]
    lines = [
        "#define _GNU_SOURCE",
        "struct input { long a, c, d; };",
        *(random_function(chance, name) for name in names),
        f"static long (*all[])(struct input *, long *) = {{{', '.join(names)}}};",
    ]
    outcome = assert_runs_as_native(build_text("\n".join([*lines, MAIN]), "gcc -O1"))
    assert len(set(outcome.stdout.split())) == len(names)
