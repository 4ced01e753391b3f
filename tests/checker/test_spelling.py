"""The reading of a call's source text."""

import random

import pytest

from emusan._rules.spelling import arguments_of_call, is_member, is_mentioned, measures_range, measures_rest

PIECES = ["a->b", "f(x, y)", "v[i, j]", '"a, (\\" b"', "','", "')'", "(T){1, 2}", "sizeof *p"]


def test_arguments_come_back_as_written():
    chance = random.Random(1)
    for _ in range(300):
        arguments = [
            " + ".join(chance.choices(PIECES, k=chance.randint(1, 3))) for _ in range(chance.randint(1, 4))
        ]
        text = "if (std::memcpy (" + chance.choice((", ", ",\n    ")).join(arguments) + ")) other(1, 2);"
        assert arguments_of_call(text.split("\n"), "__memmove_chk") == arguments


@pytest.mark.parametrize(
    "lines", [[], ["read(a, b"], ["fread(a, b)"], ["read(a, b); read(c, d);"], ["x =", "read(a, b);"]]
)
def test_no_arguments_unless_one_whole_call_begins_on_the_line(lines):
    assert arguments_of_call(lines, "read") == []


def test_a_member_is_named_only_by_itself():
    named = ["p->name", "all[i - 1].name", "a.b -> name"]
    others = ["name", "&p->name", "(void *)p->name", "p->name + 1", "p->surname", "p->name[0]", "p", "f(p)"]
    assert [each for each in named + others if is_member(each, "name")] == named


def test_lengths_that_ask_for_a_run_of_members():
    ranges = ["&s->a|0|RANGE(S, a, b)", "s->a|t->a|(char *)(s + 1) - s->a", "&s.a|RANGE(S, a, b)"]
    rests = ["s->a|0|sizeof *s - skip", "s->a|p|sizeof(struct s) - 8"]
    others = ["s->a|t->a|n", "s->a|p|sizeof s->a + 1", "s->a|p|s->a[0]", "s->a|p|sizeof(*p)", "p|s->a"]
    others += ["s->a|p|sizeof(text) - 1", "s->a|p|sizeof *p->q", "s->a|p|strlen(t->a)", "s->a|p|s->length"]
    calls = ranges + rests + others
    assert [each for each in calls if measures_range(each.split("|"))] == ranges
    assert [each for each in calls if measures_rest(each.split("|"))] == rests


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("int x;|f(g());|h(&x);", False),
        ("char x[2][N], y;|f(p->x, q.x, xs, 'x', \"x\"); // x|h(x);", False),
        ("int x;|f(g(),|  &x);", True),
        ("int x, *p = &x;|f(p);", True),
        ("int x = 1;|f(g());", True),
        ("Thing x(1);|f(g());", True),
        ("int x;|in>>x;", True),
        ("int y;|f(&x);", None),
        ("", None),
    ],
)
def test_a_mention_up_to_the_second_line(text, expected):
    assert is_mentioned(text.split("|"), "x", 1, 2) is expected
