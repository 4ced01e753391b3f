"""A host fault costs as much as a thousand checks, so no check may cause one over and over."""

import subprocess

import pytest

from support import build_text

from .observed import command_after

SHOW_FAULTS = """
from emusan._checker.checker import Checker
from emusan._shadow_runtime import _core
finish = Checker.finish
Checker.finish = lambda self: (finish(self), print("faults", _core.count_host_faults(), flush=True))
"""
BUMPS = """
#include <stdlib.h>
#include <sys/mman.h>
struct entry { long key, uses; };
__attribute__((noipa)) void bump(struct entry *entry) { entry->uses++; }
int main(void) {
    enum { COUNT = 100000 };
    struct entry *large = calloc(COUNT, sizeof *large), *small = calloc(1, sizeof *small);
    char *pages = mmap(0, 8192, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages + 4096, 4096, PROT_READ | PROT_WRITE);
    struct entry *behind_guard_page = (struct entry *)(pages + 4096);
    for (unsigned i = 0, random = 1; i < 200000; i++, random = random * 1664525 + 1013904223) bump(%s);
}
"""


@pytest.mark.parametrize(
    "target",
    [
        "&large[(random >> 8) % COUNT]",
        "i % 16 ? &large[COUNT - 1] : small",
        "i % 16 ? small : behind_guard_page",
    ],
)
def test_a_site_that_sees_many_places(target):
    command = command_after(SHOW_FAULTS, build_text(BUMPS % target, "gcc -O2"))
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert int(done.stdout.split()[-1]) <= 2
