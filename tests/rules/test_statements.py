"""What verdicts take from the source: one statement, from a file that has not changed."""

import os
import random
import subprocess

import pytest

from emusan._rules import statements
from support import build, compiler_command, sanitized


@pytest.mark.parametrize(
    ("lines", "statement"),
    [
        (["f(a);", "g(b);"], "f(a);"),
        (["f(a); // s->name", "g(b);"], "f(a);"),
        (["f(a); /* s->name */ /* more */", "g(b);"], "f(a);"),
        (["f(a, /* s->name */ n); /* and", "more */ g(b);"], "f(a, n);"),
        (["f(a, // first", "b);", "g(c);"], "f(a, b)"),
        (["f(\"s->name; //\", ';',", "n);"], "f(0, 0, n)"),
        (["f(a); /* s->name, and many", "more lines"], "f(a);"),
        (["for (;;) {", "g(b);"], "for (;;) {"),
        ([], ""),
    ],
)
def test_a_statement_is_read_without_comments_and_literals(lines, statement):
    assert statements.statement_from(lines).split() == statement.split()


@pytest.mark.parametrize(
    ("statement", "reading"),
    [
        ("fill(s->name, n);", "member"),
        ("fill((char *)s->name, n);", "member"),
        ("fill(&s.name[2], n);", "member"),
        ("ok = a && s->name[i];", "member"),
        ("fill((char *)s + 4, n);", "view"),
        ("fill((char *)s + offsetof(struct user, name), sizeof(s->name));", "view"),
        ("x = ((const uint8_t *)s)[i];", "view"),
        ("p = reinterpret_cast<char *>(&s->sum + 1);", "view"),
        ("fill(&s->name, n);", None),
        ("fill(s->name, sizeof *s - 4);", None),
        ("fill(s->name, REST_OF_USER);", None),
        ("fill(s->names, n);", None),
        ("fill(name, n);", None),
        ("x = *(char *)p++;", None),
        ("", None),
    ],
)
def test_readings(statement, reading):
    assert statements.reading_of(statement, ["name"], is_method=False) == reading


def test_a_method_names_its_members_bare():
    assert statements.reading_of("fill(name, n);", ["name"], is_method=True) == "member"


@pytest.mark.parametrize(
    ("statement", "function", "arguments"),
    [
        ("if (memcpy(s->a, f(b, c), n[1, 2]))", "memcpy", ["s->a", "f(b, c)", "n[1, 2]"]),
        ("__builtin_memmove(a, b, n);", "__memcpy_chk", ["a", "b", "n"]),
        ("recv(fd, s->a, n, 0);", "recvfrom", ["fd", "s->a", "n", "0"]),
        ("memcpy(a, b, n), memcpy(c, d, n);", "memcpy", []),
        ("my_memcpy(a, b, n);", "memcpy", []),
        ("memcpy(a, b,", "memcpy", []),
    ],
)
def test_arguments(statement, function, arguments):
    assert statements.arguments_of_call(statement, function) == arguments


def expression(rng, depth):
    if not depth or rng.random() < 0.3:
        return rng.choice(["s->name", "n", "4", "s", "&s->name", "SIZE"])
    form = rng.choice(["f({}, {})", "{}[{}]", "(char *){} + {}", "sizeof({}) - {}", "({} * {})"])
    return form.format(expression(rng, depth - 1), expression(rng, depth - 1))


@pytest.mark.parametrize("seed", range(4))
def test_comments_line_breaks_and_later_statements_change_no_reading(seed):
    rng = random.Random(seed)
    for _ in range(300):
        arguments = [expression(rng, 2) for _ in range(3)]
        plain = f"memcpy({', '.join(arguments)});"
        remark = expression(rng, 2) + rng.choice(["", ";", " it's", ' "', " {"])
        gaps = [" ", f" /* {remark} */ ", f" // {remark}\n", "\n", f" /* {remark}\n */ "]
        first, second, end = (rng.choice(gaps) for _ in range(3))
        text = f"memcpy({arguments[0]},{first}{arguments[1]},{second}{arguments[2]});{end}\n"
        read = statements.statement_from(f"{text}g({expression(rng, 2)});".split("\n"))
        assert statements.arguments_of_call(read, "memcpy") == arguments, text
        assert statements.reading_of(read, ["name"], False) == statements.reading_of(plain, ["name"], False)


@pytest.mark.parametrize("seed", range(2))
def test_any_text_is_read_without_failing(seed):
    rng = random.Random(seed)
    pieces = [*"()[]{};,*&+-<>\"'\\/ \n\0\udcff", "->", "/*", "*/", "name", "char", "sizeof", "memcpy"]
    for _ in range(1000):
        read = statements.statement_from("".join(rng.choices(pieces, k=40)).split("\n"))
        assert statements.reading_of(read, ["name", "operator("], True) in ("member", "view", None)
        assert all(each in read for each in statements.arguments_of_call(read, "memcpy"))


# The walk ends where the struct does, so only the statement shows that it is an overflow.
TIE = """
struct user { int id; char name[12]; long visits; } u;
void fill(char *bytes, long n) { while (n--) *bytes++ = 0; }
int main(void) {
    fill(%s, 20);%s
}
"""
MEMBER, VIEW = "u.name", "(char *)&u + 4"


def kinds_after_edit(folder, how, built, edited, seconds_later):
    source = folder / "tie.c"
    source.write_text(built)
    binary = build(source, how)
    source.write_text(edited)
    os.utime(source, (binary.stat().st_mtime + seconds_later,) * 2)
    return sanitized(binary).kinds


@pytest.mark.parametrize(
    ("how", "edited", "seconds_later", "is_read"),
    [
        ("gcc -O0", "", -5, True),
        ("gcc -O0", "", 5, False),
        ("clang -O0 -gdwarf-5", "", 5, True),
        ("clang -O0 -gdwarf-5", " ", -5, False),
        ("clang -O0 -gdwarf-4", "", 5, False),
    ],
)
def test_a_source_that_may_have_changed_is_not_read(how, edited, seconds_later, is_read, tmp_path):
    kinds = kinds_after_edit(tmp_path, how, TIE % (MEMBER, ""), TIE % (MEMBER, edited), seconds_later)
    assert kinds == ["subobject-overflow"] * is_read


@pytest.mark.parametrize(("how", "seconds_later"), [("gcc -O0", 5), ("clang -O0 -gdwarf-5", -5)])
def test_another_version_of_the_source_raises_no_alarm(how, seconds_later, tmp_path):
    assert kinds_after_edit(tmp_path, how, TIE % (VIEW, ""), TIE % (MEMBER, ""), seconds_later) == []


@pytest.mark.parametrize(("pointer", "other"), [(MEMBER, VIEW), (VIEW, MEMBER)])
def test_a_comment_that_is_added_unnoticed_changes_no_verdict(pointer, other, tmp_path):
    edited = TIE % (pointer, f" /* fill({other}, sizeof u); */ // {other}")
    kinds = kinds_after_edit(tmp_path, "gcc -O0", TIE % (pointer, ""), edited, -5)
    assert kinds == ["subobject-overflow"] * (pointer == MEMBER)


TWIN = """
struct user { int id; char name[12]; long visits; } u;
__attribute__((noipa)) void fill(volatile char *bytes, long n) { while (n--) *bytes++ = 0; }
int main(void) {
    fill(%s, 18);
}
"""


def test_a_view_that_ends_inside_a_member_has_a_buggy_twin(tmp_path):
    """docs/detection.md lists this false alarm. Without the source, nothing at all tells the two apart."""
    source, binary = tmp_path / "twin.c", tmp_path / "twin"
    contents, with_source, without = set(), [], []
    for pointer in VIEW, MEMBER:
        source.write_text(TWIN % pointer)
        flags = ["-g", "-gno-column-info", "-O2"]
        subprocess.run([*compiler_command("gcc"), *flags, source, "-o", binary], check=True)
        contents.add(binary.read_bytes())
        with_source.append(sanitized(binary).kinds)
        source.unlink()
        without.append(sanitized(binary).kinds)
    assert len(contents) == 1
    assert with_source == [[], ["subobject-overflow"]]
    assert without == [["subobject-overflow"]] * 2
