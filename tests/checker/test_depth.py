"""Types and data flow that go deeper than the analysis can follow."""

import pytest

from support import build_text, sanitized

DEPTH = 1200  # beyond Python's recursion limit
MAIN = """
#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) {
    char *volatile block = (char *)calloc(1, 8);
    printf("%d\\n", use(block));
    return block[7 + argc];
}
"""
USE = "__attribute__((noinline)) int use(void *p)"


def chain(first, link, last):
    return "\n".join([first, *(link.format(i + 1, i) for i in range(DEPTH)), last])


PROGRAMS = {
    "structs": chain(
        "struct s0 { int m; };",
        "struct s{} {{ struct s{} m; }};",
        f"{USE} {{ struct s{DEPTH} *s = p; return s->m{'.m' * DEPTH}; }}",
    ),
    "pointers": chain("typedef int t0;", "typedef t{1} *t{0};", f"{USE} {{ t{DEPTH} *t = p; return !*t; }}"),
    "loads": chain(
        f"struct n {{ struct n *next; }}; {USE} {{ struct n *n0 = p; n0->next = n0;",
        "struct n *n{} = n{}->next;",
        f"return n{DEPTH} == p; }}",
    ),
    "merges": chain(
        f"volatile int far; {USE} {{ char *c = p;",
        "if (far > {0}) c += far, far = *c;",
        "return *c; }",
    ),
}


@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O1"])
@pytest.mark.parametrize("name", PROGRAMS)
def test_a_long_chain_leaves_the_program_running_and_checked(name, how):
    outcome = sanitized(build_text(PROGRAMS[name] + MAIN, how))
    assert outcome.stdout.strip().isdigit(), outcome.stderr
    assert outcome.kinds == ["out-of-bounds"], outcome.stderr
    assert "internal error" not in outcome.stderr
