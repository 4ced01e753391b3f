import os
import random
import re
from dataclasses import replace

import pytest
from report_samples import ALL, BANK_SOURCE, HOSTILE, OVERFLOW, USE_AFTER_FREE, own

from emusan._report import picture
from emusan._report.frames import shorten, without_parameters
from emusan._report.model import Access, Field, MemoryObject
from emusan._report.sources import Sources
from emusan._report.style import Style
from emusan._report.text import format_finding


@pytest.fixture
def project(tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src/bank.c").write_text(BANK_SOURCE)
    return tmp_path


def show(finding, project, **style):
    return format_finding(finding, Sources(str(project), [("/project", str(project))]), Style(**style))


def test_a_whole_report(project):
    assert show(OVERFLOW, project).splitlines() == [
        "emusan: subobject-overflow: write of 4 bytes overruns account.number[8], reaching balance",
        "",
        "  src/bank.c:4:15",
        "    2 |",
        "    3 | void set_digit(struct account *a, int i) {",
        "  > 4 |     a->number[i] = 7;",
        "      |                  ^",
        "    5 | }",
        "",
        "  Access:   write of 4 bytes at 0x5020",
        "  Member:   account.number[8], reaching balance",
        "  Object:   heap block, 36 bytes at 0x5000, type struct account",
        "",
        "    0        32        36",
        "    +--------+---------+",
        "    | number | balance |",
        "    | int[8] | float   |",
        "    +--------+---------+",
        "              ^^^^^^^^^ bytes 32 to 35 written",
        "",
        "  Written at:",
        "    #0  set_digit  src/bank.c:4",
        "    #1  main       src/bank.c:20",
        "",
        "  Allocated at:",
        "    #0  malloc  libc.so.6",
        "    #1  main    src/bank.c:18",
        "",
    ]


@pytest.mark.parametrize("finding", ALL, ids=lambda finding: finding.kind)
def test_colour_changes_nothing_else_and_80_columns_suffice(finding, project):
    plain, coloured = show(finding, project, width=80), show(finding, project, width=80, color=True)
    assert "\x1b" in coloured
    assert re.sub(r"\x1b\[[\d;]*m", "", coloured) == plain
    assert max(map(len, plain.splitlines())) <= 80


def test_text_from_the_guest_cannot_act_on_the_terminal(project):
    (project / "src/bank.c").write_bytes(b"\n\n\x1b[2J\x9b\nint caf\xe9; /* \x07 */\n")
    for finding in HOSTILE, OVERFLOW:
        assert all(line.isprintable() for line in show(finding, project).split("\n"))
    assert r"int caf\xe9; /* \x07 */" in show(OVERFLOW, project)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_lines_are_counted_as_compilers_count_them(ending, project):
    (project / "src/bank.c").write_bytes(("\ufeff\f" + BANK_SOURCE).replace("\n", ending).encode())
    assert "> 4 |     a->number[i] = 7;\n" in show(OVERFLOW, project)


@pytest.mark.parametrize("make", [lambda path: None, os.mkfifo, os.mkdir, lambda path: path.write_text("x")])
def test_a_source_that_cannot_be_shown_is_left_out(make, project):
    (project / "src/bank.c").unlink()
    make(project / "src/bank.c")
    text = show(OVERFLOW, project)
    assert "> 4 |" not in text
    assert "set_digit  src/bank.c:4" in text


def test_a_long_line_is_cut_around_the_column(project):
    (project / "src/bank.c").write_text("f(); " * 100 + "a[i] = 7; " + "g(); " * 100)
    lines = show(replace(OVERFLOW, stack=(own("f", 1, column=501),)), project, width=80).splitlines()
    source = next(number for number, line in enumerate(lines) if line.startswith("  > 1"))
    assert len(lines[source]) <= 80
    assert lines[source + 1].index("^") == lines[source].index("a[i]")


def test_source_maps_replace_whole_folders_and_prefer_a_file_that_exists(project):
    sources = Sources("/", [("/build", "/nowhere"), ("/build/", str(project)), (".", str(project))])
    assert sources.locate("/build/x/../src/bank.c") == str(project / "src/bank.c")
    assert sources.locate("./src/bank.c") == str(project / "src/bank.c")
    assert sources.locate("/builder/src/bank.c") == "/builder/src/bank.c"


def test_library_frames_fold_into_the_one_that_was_called(project):
    assert "#2  printf  libc.so.6 (2 frames folded)\n    #3  main" in show(USE_AFTER_FREE, project)
    header = "/usr/bin/../lib/gcc/x86_64-linux-gnu/12/../../../../include/c++/12/bits/stl_vector.h"
    stack = (own("std::copy", 9, header), own("std::vector<int>::at", 7, header), own("set_digit", 4))
    text = show(replace(OVERFLOW, stack=stack), project)
    assert "std::copy" not in text
    assert "<stl_vector.h>:7 (1 frame folded)" in text
    assert "> 4 |" in text


def test_deep_stacks_stay_short(project):
    recursion = (own("f", 1),) * 500
    assert "(500 times)" in show(replace(OVERFLOW, stack=(*recursion, own("main", 2))), project)
    assert "(at least 500 times)" in show(replace(OVERFLOW, stack=recursion), project)
    assert len(show(replace(OVERFLOW, stack=(own("f", 1), own("g", 2)) * 500), project).splitlines()) < 50


STRING = "std::__cxx11::basic_string<char, std::char_traits<char>, std::allocator<char> >"


@pytest.mark.parametrize(
    ("name", "limit", "short"),
    [
        (f"greet({STRING} const&)", 80, "greet(std::string const&)"),
        ("Table<Key<int, long>, Value<float> >::find(int)", 42, "Table<Key<...>, Value<...> >::find(int)"),
        ("Box<unsigned long long>::operator<<(Box<int>)", 35, "Box<...>::operator<<(Box<...>)"),
        ("Box<int>::operator()(unsigned long, unsigned long)", 30, "Box<...>::operator()(...)"),
        ("std::vector<Box<int>, std::allocator<Box<int> > >::at", 80, "std::vector<Box<int>>::at"),
        (f"std::map<{STRING}, int, std::less<{STRING} > >", 80, "std::map<std::string, int>"),
        ("std::set<int, std::less<int>, Pool<int> >", 80, "std::set<int, std::less<int>, Pool<int> >"),
        ("Cut<int, Pair<long, std::allo", 80, "Cut<int, ...>"),
        ("_M_t._M_impl._M_node_count", 18, "..._M_node_count"),
        ("app::model::detail::Shape", 18, "...detail::Shape"),
        ("a_very_long_name_in_plain_c", 18, "a_very...n_plain_c"),
    ],
)
def test_long_names_are_shortened(name, limit, short):
    assert shorten(name, limit) == short


@pytest.mark.parametrize(
    ("function", "name"),
    [
        ("main", "main"),
        ("(anonymous namespace)::f(void (*)(int)) const", "(anonymous namespace)::f"),
        ("main()::Local::operator()(int)", "main()::Local::operator()"),
        ("(anonymous namespace)::f", "(anonymous namespace)::f"),
        ("f(int) [clone .cold]", "f"),
    ],
)
def test_parameters_are_dropped(function, name):
    assert without_parameters(function) == name


def test_an_array_is_drawn_whole_unless_one_element_is_touched():
    fields = (Field(name="[0]", type="char", offset=0, size=1),)
    text = MemoryObject(storage="stack", address=0, size=8, name="text", type="char[8]", fields=fields)
    one, many = (picture.draw(text, Access(is_write=True, address=0, size=n), Style(), 76) for n in (1, 10))
    assert (one[2], many[2]) == ("| [0]  | ... |", "| text    | past the end")


def test_any_layout_is_drawn_with_the_marks_under_the_touched_member():
    rng = random.Random(1)
    for _ in range(1500):
        fields, offset = [], 0
        for number in range(rng.randrange(12)):
            offset += rng.choice([0, 0, 3])
            size = rng.choice([1, 4, 8, 4096])
            fields.append(
                Field(name=f"m{number}_" + "x" * rng.randrange(6), type="T", offset=offset, size=size)
            )
            offset += size
        target = MemoryObject(storage="heap", address=1 << 20, size=offset, fields=tuple(fields))
        start = rng.choice([-9000, -1, offset, offset + 9000, *(field.offset for field in fields)])
        access = Access(is_write=True, address=target.address + start, size=rng.choice([0, 1, 8, 1 << 40]))
        rows = picture.draw(target, access, Style(), 76)
        first_mark = next(row for row in rows if "^" in row).index("^")
        touched = next((field for field in fields if field.offset == start), None)
        if touched:
            assert rows[2][first_mark:].startswith(f" {touched.name} ")
        if access.size < 9:
            assert max(map(len, rows)) <= 76


@pytest.mark.parametrize("width", [60, 80])
def test_no_line_is_wider_than_the_terminal(width, project):
    folder = project / ("a_folder_with_a_long_name/" * 4)
    folder.mkdir(parents=True)
    (folder / "bank.c").write_text(BANK_SOURCE)
    nested = f"std::map<{STRING}, std::vector<Box<{STRING}, Box<long, double> > > >"
    frame = replace(OVERFLOW.stack[0], file=str(folder / "bank.c"), function=f"Box<{nested} >::at(int)")
    finding = replace(OVERFLOW, stack=(frame,), expected_type=nested)
    text = format_finding(finding, Sources(str(project)), Style(width=width))
    assert max(map(len, text.splitlines())) <= width
    assert f"a_folder_with_a_long_name/bank.c:{frame.line}" in text
