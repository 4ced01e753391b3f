import math
import signal

import pytest

import emusan
from support import build

from .targets import PROGRAMS, kinds

BIG = {"values": [1, 2, 3, 4], "label": "abc"}
SOURCE = PROGRAMS / "script.c"


@pytest.fixture(scope="module")
def script():
    with emusan.Harness(build(SOURCE), "accept_packet") as harness:
        yield harness


@pytest.fixture(scope="module")
def library():
    with emusan.Harness(build(SOURCE, "clang -O2 -shared -fPIC")) as harness:
        yield harness


@pytest.fixture
def replace(script):
    replaced = []
    yield lambda name, function: (replaced.append(name), script.replace(name, function))
    for name in replaced:
        script.replace(name, None)


@pytest.mark.parametrize("built", ["script", "library"])
@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("widen", (-1, 200, -300, True, 1), -99),
        ("invert", (1,), 2**64 - 2),
        ("invert", (-1,), 0),
        ("twice", (-(2**100),), -(2**101)),
        ("half", (3,), 1.5),
        ("scale", (-3, 0.1), -3 * 0.1),
        ("scale", (2, math.inf), math.inf),
        ("many", (*[1] * 6, 2, {"y": 3}, *[1.0] * 8, 4.0, 0.5), 43214.5),
        ("flip", ({"x": 1, "y": -2},), {"x": -2, "y": 1}),
        ("heavier", ({"weight": 1.5, "tag": "a"},), {"weight": 2.5, "tag": ord("b")}),
        ("rotate", ({"a": 1, "b": 2, "c": 3},), {"a": 2, "b": 3, "c": 1}),
        ("repack", ({"tag": 1, "value": 5},), {"tag": 1, "value": 6}),
        ("sum", ([1, 2, 3], 3), 6),
        ("area", ({"x": 3, "y": 4},), 12),
        ("area", (None,), -1),
        ("average", (2, 1.0, 2.0), 1.5),
        ("checksum", (b"\1", 1), 218),
        ("count_words", ("a b c",), 3),
        ("count_words", (b"a b",), 2),
        ("strlen", (b"four",), 4),
    ],
)
def test_arguments_and_results_follow_the_signature(request, built, name, arguments, expected):
    result = request.getfixturevalue(built).call(name, *arguments)
    assert (result.ending, result.return_value, result.findings) == ("returned", expected, [])


def test_a_large_struct_is_passed_and_returned_in_memory(script):
    grown = script.call("grow", 10, BIG).return_value
    assert (grown["values"], script.read_string(grown["label"])) == ([1, 2, 3, 17], b"abc")


def test_a_bytearray_is_copied_back_and_checked(script):
    buffer = bytearray(b"....")
    assert script.call("fill", buffer, 3).findings == []
    assert buffer == b"xxx."
    for _ in range(2):
        assert kinds(script.call("fill", buffer, 5)) == ["out-of-bounds"]


@pytest.mark.core
def test_allocations_are_typed_and_checked(script):
    account = script.allocate("struct account", {"number": [7, 8], "balance": 9})
    assert script.call("digit", account, 1).return_value == 8
    assert kinds(script.call("digit", account, 2)) == ["subobject-overflow"]
    assert kinds(script.call("area", script.allocate("struct floats"))) == ["type-confusion"]
    assert script.call("sum", script.allocate("int[2]", [4, 5]), 2).return_value == 9
    script.free(account)
    assert kinds(script.call("digit", account, 0)) == ["use-after-free"]
    with pytest.raises(emusan.Error, match="no live heap block"):
        script.free(account)


def test_memory_is_read_and_written_by_type(script):
    address = script.allocate(16)
    script.write(address, b"\1\0\0\0")
    script.write(address, {"y": -1}, "point_t")
    assert script.read(address, "point_t[2]") == [{"x": 1, "y": -1}, {"x": 0, "y": 0}]
    assert script.read(address, 5) == b"\1\0\0\0\xff"
    assert script.read(address, "const unsigned short[2][2]") == [[1, 0], [65535, 65535]]
    assert script.read_string(script.allocate(b"ab\0")) == b"ab"


def test_globals(library):
    assert library.read_global("config") == {
        "name": b"default\0",
        "limits": [1, 2, 3],
        "verbose": 1,
        "level": -2,
        "whole": 0x01020304,
        "bytes": b"\4\3\2\1",
        "origin": {"x": 5, "y": 6},
    }
    library.write_global("config", {"name": "new", "level": 7, "origin": {"y": 0}})
    library.write_global("config.limits[2]", 30)
    config = library.read_global("config")
    assert [config[name] for name in ("name", "limits", "verbose", "level", "origin")] == [
        b"new\0\0\0\0\0",
        [1, 2, 30],
        1,
        7,
        {"x": 5, "y": 0},
    ]
    assert library.address_of("config.limits") == library.address_of("config") + 8
    library.write_global("motto", "changed")
    assert library.read_string(library.read_global("motto")) == b"changed"
    library.write_global("answer", 43)
    assert library.read_global("answer") == 43
    assert library.call(library.address_of("half"), 1).return_value == 0.5


def test_what_a_script_does_lasts_unless_the_call_fails(script):
    empty_packet = (7).to_bytes(4, "little")
    script.write_global("counter", 10)
    assert script.run(empty_packet).return_value == 14
    assert [script.call("bump").return_value for _ in range(2)] == [11, 12]
    crash = script.call("fail")
    assert (crash.signal, kinds(crash)) == (signal.SIGABRT, ["crash"])
    assert script.call("pause", timeout=0.02).timed_out
    assert [script.run(empty_packet).return_value for _ in range(2)] == [16, 16]
    script.write_global("counter", 0)


def test_a_call_leaves_a_whole_program_ready_to_run():
    with emusan.Harness(build(SOURCE)) as harness:
        assert harness.call("say", "hello").stdout == b"hello!"
        harness.call("bump")
        assert [(result.exit_code, result.stdout) for result in (harness.run(), harness.run())] == [
            (1, b"")
        ] * 2


@pytest.mark.core
def test_a_checksum_can_be_replaced(script, replace):
    seen = []

    def checksum(data, size):
        seen.append(script.read(data, size))
        return script.read(data - 4, "uint32_t")

    assert script.run(b"XXXXbody").return_value == -1
    replace("checksum", checksum)
    assert [script.run(data).return_value for data in (b"XXXXbody", b"YYYY")] == [8, 4]
    assert seen == [b"body", b""]
    assert script.call("checksum", script.allocate(b"\5\0\0\0") + 4, 0).return_value == 5
    replace("checksum", None)
    assert script.run(b"XXXXbody").return_value == -1


def test_hardware_and_libc_can_be_replaced(script, replace):
    assert script.call("measure").signal == signal.SIGSEGV
    replace("read_sensor", lambda pointer: script.write(pointer, 30, "int"))
    replace("rand", lambda: 4)
    assert script.call("measure").return_value == 34


def test_replacements_take_and_return_every_kind_of_value(script, replace):
    assert script.call("use_all").return_value == 1.5 + 3 + 2 + 8 + 2
    replace("half", lambda value: value * 100)
    replace("scale", lambda by, value: by + value)
    replace("flip", lambda point: point)
    replace("grow", lambda by, big: {"values": [0, 0, 0, 1000 * by * big["values"][1]]})
    replace("heavier", lambda mixed: {"weight": mixed["tag"] * 10_000})
    assert script.call("use_all").return_value == 300 + 3.5 + 1 + 2000 + 20_000


def test_what_a_replacement_writes_is_part_of_the_run(script, replace):
    replace("checksum", lambda data, size: script.write_global("counter", 50) or 0)
    assert script.run(bytes(4)).return_value == 54
    assert script.read_global("counter") == 0


@pytest.mark.parametrize(
    ("replacement", "error", "message"),
    [
        (lambda script: 1 // 0, ZeroDivisionError, "zero"),
        (lambda script: None, TypeError, "the result of the replacement for checksum"),
        (lambda script: script.run(b""), emusan.Error, "a replacement cannot start a run"),
        (lambda script: script.call("bump"), emusan.Error, "a replacement cannot call"),
    ],
)
def test_a_failing_replacement_ends_only_that_run(script, replace, replacement, error, message):
    replace("checksum", lambda data, size: script.write_global("counter", 50) or replacement(script))
    with pytest.raises(error, match=message):
        script.run(b"12345")
    with pytest.raises(error, match=message):
        script.call("checksum", b"", 0)
    assert script.read_global("counter") == 0
    assert script.run(b"").return_value == -1


@pytest.mark.parametrize(
    ("method", "arguments", "error", "message"),
    [
        ("call", ("bumb",), emusan.Error, "no function named 'bumb'"),
        ("call", ("half",), TypeError, r"half takes \(float\), but was given 0"),
        ("call", ("invert", 1.5), TypeError, "argument 1 of invert: cannot convert float"),
        ("call", ("widen", 256, 0, 0, 0, 0), OverflowError, "256 does not fit"),
        ("call", ("flip", {"z": 1}), ValueError, "no member 'z'; it has x, y"),
        ("call", (16,), emusan.Error, "no code at 0x10"),
        ("read", (8, 4), emusan.Error, "no accessible memory at 0x8"),
        ("read", (8, -1), ValueError, "not a possible size"),
        ("write", (8, 5), TypeError, "needs a type"),
        ("allocate", ("struct nothing",), emusan.Error, "no type named 'struct nothing'"),
        ("allocate", ("void",), TypeError, "size of void"),
        ("allocate", (1 << 40,), emusan.Error, "memory limit|no room"),
        ("read_global", ("config.limits[3]",), emusan.Error, r"no addressable part '\[3\]'"),
        ("write_global", ("config.name", "too long for it"), ValueError, "has 8 bytes"),
        ("replace", ("bump", 5), TypeError, "callable"),
        ("run", (b"",), emusan.Error, "a shared library has no main"),
    ],
)
def test_mistakes_are_named(library, method, arguments, error, message):
    with pytest.raises(error, match=message):
        getattr(library, method)(*arguments)
    assert library.call("half", 1).return_value == 0.5


def test_cxx_names():
    with emusan.Harness(build(PROGRAMS / "shapes.cpp")) as harness:
        box = harness.allocate("geometry::Box", {"id": 1, "width": 2, "height": 5})
        harness.call("geometry::widen", box)
        result = harness.call("geometry::Box::area", box)
        assert (result.return_value, result.findings) == (15, [])
        assert harness.read_global("geometry::made") == 3
        assert harness.call("geometry::scale(double)", 1).return_value == 3.0
        with pytest.raises(emusan.Error, match=r"geometry::scale\(double\), geometry::scale\(int\)"):
            harness.call("geometry::scale", 1)
