"""Which of Valgrind's stacks stand for one of ours, and the near misses that do not."""

from dataclasses import replace

import pytest
from report_samples import libc, own

from emusan._report.valgrind_stacks import bare_name, stack_matches

MAIN = own("main", 1)
PRINTING = (libc("printf"), own("show", 1), MAIN)
ALLOCATING = (libc("malloc"), libc("strdup"), own("copy", 1), MAIN)
SORTING = (own("compare", 1), libc("msort_with_tmp"), libc("qsort_r"), MAIN)
THREAD = (own("step", 1), own("worker", 1))
AT_ENTRY = (replace(own("get", 1), at_entry=True), MAIN)
INLINED = (replace(own("void std::vector<int>::push_back(int&&)", 1), inlined=True), MAIN)
DEEP = tuple(own(f"level{number}", 1) for number in range(28))


@pytest.mark.parametrize(
    ("stack", "functions", "is_match"),
    [
        (PRINTING, "strlen __vfprintf_internal printf show", True),
        (PRINTING, "strlen ... show", True),
        (PRINTING, "strlen __vfprintf_internal printf other", False),
        (PRINTING, "vendor ... main", False),
        (PRINTING, "vendor show", False),
        (PRINTING, "vendor", False),
        (ALLOCATING, "malloc inlined_in_libc strdup copy", True),
        (ALLOCATING, "calloc strdup copy", False),
        (ALLOCATING, "malloc vendor copy", False),
        (ALLOCATING, "malloc vendor", False),
        (ALLOCATING, "malloc ... vendor strdup", False),
        (ALLOCATING, "malloc strdup copy.isra.0 main", True),
        (SORTING, "compare msort_with_tmp msort_with_tmp qsort_r main", True),
        (THREAD, "step worker execute_native_thread_routine start_thread clone", True),
        (THREAD, "step worker vendor", False),
        (THREAD, "step ... exit", False),
        (AT_ENTRY, "main", True),
        ((own("get", 1), MAIN), "main", False),
        (INLINED, "push_back main", True),
        (INLINED, "pop_back main", False),
        (DEEP, " ".join(f"level{number}" for number in range(40)), True),
        (DEEP, "level0 ... vendor", False),
    ],
)
def test_lining_up(stack, functions, is_match):
    locations = [name if name == "..." else f"fun:{name}" for name in functions.split()]
    assert stack_matches(locations, stack) == is_match


@pytest.mark.parametrize(
    ("function", "name"),
    [
        ("void std::vector<int>::emplace_back<int>(int&&)", "emplace_back"),
        ("main::{lambda()#1}::operator()() const", "operator()"),
        ("std::map<int, int>::operator[](int&&)", "operator[]"),
        ("geo::Shape::~Shape()", "~Shape"),
        ("ns::name[abi:cxx11]()", "name"),
    ],
)
def test_bare_names(function, name):
    assert bare_name(function) == name
