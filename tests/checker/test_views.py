"""The reading of where a pointer came from."""

import random

import pytest

from emusan._rules.views import casts_to_scalars, feeding, measures_from, names_member


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p[i] = s->name[i];", True),
        ("char *q = s->name;|p = q + 1;|*p = 0;", True),
        ("struct cursor c = {s.name, 0};|put(&c);", True),
        ("c.at = s.name;|if (x) {|put(&c);", True),
        ("copy(s->name,|  from);", True),
        ("p = &s->name[2];|*p = 0;", True),
        ("n = s->name[0] + strlen(s->name);|p[n] = 0;", False),
        ("q = s->name;|*p = 0;", False),
        ("strcpy(s->name, p);|*p = 0;", False),
        ("if (p == s->name) f();|*p = 0;", False),
        ("x.p = s->name;|*p = 0;", False),
        ('*p = f("s->name"); // s->name', False),
        ("p = (char *)s + offsetof(struct s, in.name) + sizeof s->name + sizeof(s->name);|*p = 0;", False),
        ("*p = name[0] + s->names[0];", False),
    ],
)
def test_a_member_counts_if_it_feeds_the_last_line(text, expected):
    *before, line = text.split("|")
    assert names_member(feeding(before, [line, "other(s->name);"]), ["name"], False) is expected


def test_a_method_names_its_members_bare():
    assert names_member("fill(name)", ["name"], True)


def test_a_length_that_is_measured_from_the_member():
    runs = ["sizeof *s - offsetof(struct s, name)", "end - (char *)&s->name", "end - (uint8_t *)(s.in.name)"]
    others = [
        "offsetof(struct s, name) + n",
        "p - s->name",
        "n - offsetof(struct s, surname)",
        "(char *)s->name",
    ]
    runs += ["sizeof(s->name) + sizeof(s->tag)", "sizeof s.name + sizeof s.tag"]
    others += ["sizeof s->name + 1", "sizeof s->name + sizeof(int)"]
    assert [each for each in runs + others if measures_from(each, ["name"])] == runs


def test_casts():
    views = [
        "(char*)s",
        "(const uint8_t *) &s",
        "reinterpret_cast<std::byte *>(s)",
        "(BYTE *)(s)",
        "(u32 *)s",
    ]
    views += ["(uintptr_t)s", "(void *)s + 4", "(char const *)s"]
    others = ["(Point *)s", "(struct header *)s", "(void *)s", "(int)s", "char *p", "f(char *)", "(char **)s"]
    assert [each for each in views + others if casts_to_scalars(each)] == views


def test_a_chain_of_assignments_is_followed_through_unrelated_ones():
    chance = random.Random(1)
    for _ in range(200):
        lines, length = ["v0 = s->name;"], chance.randint(1, 6)
        for index in range(length):
            lines += [f"w{index} = s->tag;"] * chance.randint(0, 2) + [f"char *v{index + 1} = v{index} + 1;"]
        text = feeding(lines, [f"*v{length} = 0;"])
        assert names_member(text, ["name"], False)
        assert not names_member(text, ["tag"], False)
