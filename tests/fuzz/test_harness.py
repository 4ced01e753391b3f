import os
import random
import signal
import subprocess
import threading
import time

import pytest

import emusan
from support import build_text, native

from .targets import ENTRY, OVERFLOW, PROGRAMS, children, kinds, target

MEGABYTE = 1 << 20


@pytest.fixture(scope="module")
def function():
    with emusan.Harness(target(), function=ENTRY, memory_limit=64 * MEGABYTE) as harness:
        yield harness


@pytest.fixture(scope="module")
def program():
    with emusan.Harness(target(), memory_limit=64 * MEGABYTE) as harness:
        yield harness


@pytest.fixture(params=["function", "program"])
def harness(request):
    return request.getfixturevalue(request.param)


def test_a_function_returns_its_value(function):
    result = function.run(b"nnn")
    assert (result.ending, result.return_value, result.exit_code, result.findings) == (
        "returned",
        -3,
        None,
        [],
    )
    assert function.run(b"").return_value == 0
    assert function.run(bytearray(b"n" * 200_000)).return_value == -200_000
    assert function.read_global("set_up_with") == 2


def test_a_program_ends_as_it_does_natively(program):
    for data in b"", b"n" * 200_000, b"nnn", b"w", b"e", OVERFLOW:
        expected, result = native(target(), stdin=data), program.run(data)
        assert (result.ending, result.exit_code) == ("exited", expected.status)
        assert (result.stdout, result.stderr.decode()) == (expected.stdout, expected.stderr)


def test_the_input_can_be_a_file():
    with emusan.Harness(target(), args=["--file=@@"]) as harness:
        assert [harness.run(data).exit_code for data in (b"nnnn", b"n", b"")] == [252, 255, 0]
        assert kinds(harness.run(OVERFLOW)) == ["subobject-overflow"]


def test_output_belongs_to_its_run(harness):
    results = [harness.run(data) for data in (b"w", b"", b"ww")]
    assert [(each.stdout, each.stderr) for each in results] == [
        (b"out 1", b"err"),
        (b"", b""),
        (b"out 2", b"err"),
    ]


@pytest.mark.core
def test_a_finding_is_reported_by_every_run_that_has_it(harness):
    lines = (PROGRAMS / "target.c").read_text().splitlines()
    for data, count in (OVERFLOW, 1), (OVERFLOW + b"BB", 3), (OVERFLOW, 1):
        (finding,) = harness.run(data).findings
        assert (finding.kind, finding.count) == ("subobject-overflow", count)
        assert "the overflow" in lines[finding.stack[0].line - 1]
        assert all(frame.module for frame in finding.stack)
        assert harness.run(OVERFLOW[:-1]).findings == []


@pytest.mark.parametrize("size", [1, 15, 16, 4096, 100_000])
def test_the_copy_of_the_input_has_its_exact_size(function, size):
    (finding,) = function.run(b"b" * size).findings
    assert (finding.kind, finding.object.size) == ("out-of-bounds", size)


def test_bound_types_are_restored(harness):
    assert [harness.run(data).findings for data in (b"l", b"p", b"l")] == [[], [], []]


def test_a_forked_childs_finding_is_the_runs(harness):
    assert kinds(harness.run(b"f" + OVERFLOW[1:])) == ["subobject-overflow"]
    assert harness.run(b"f" + OVERFLOW[1:]).edges > harness.run(b"f").edges - harness.run(b"o").edges
    assert harness.run(b"f").findings == []


@pytest.mark.core
@pytest.mark.parametrize(
    ("data", "ending", "detail", "found"),
    [
        (b"a", "signal", signal.SIGABRT, ["crash"]),
        (b"c", "signal", signal.SIGSEGV, ["crash"]),
        (b"r", "signal", signal.SIGSEGV, ["crash"]),
        (b"t", "signal", signal.SIGTERM, []),
        (b"e", "exited", 7, []),
        (b"x", "exited", 0, []),
        (b"m", "memory-limit", None, []),
        (b"M", "memory-limit", None, []),
    ],
)
def test_an_ending_ends_only_that_run(harness, data, ending, detail, found):
    before, result = harness.run(b"d"), harness.run(data)
    assert (result.ending, result.signal or result.exit_code, kinds(result)) == (ending, detail, found)
    assert harness.run(b"d").stdout == before.stdout


@pytest.mark.parametrize("data", [b"h", b"s"])
def test_a_hang_ends_at_the_timeout(harness, data):
    start = time.monotonic()
    result = harness.run(data, timeout=0.05)
    assert time.monotonic() - start >= 0.05
    assert (result.ending, result.timed_out, result.return_value) == ("timeout", True, None)
    assert harness.run(b"e").exit_code == 7


@pytest.mark.core
def test_an_input_gives_the_same_result_throughout_a_campaign(harness):
    inputs = [b"", b"a", b"b", b"c", b"e", b"i0", b"i1", b"l", b"p", b"t", b"w", b"zzz", OVERFLOW]
    expected = {data: harness.run(data) for data in inputs}
    disturbed = harness.run(b"d").stdout
    assert disturbed.startswith(b"1 3 ")
    for data in random.Random(5).choices([*inputs, b"d"], k=400):
        result = harness.run(data)
        assert result.stdout == disturbed if data == b"d" else result == expected[data]


def test_edges_tell_paths_apart(harness):
    paths = [harness.run(data).edges for data in (b"", b"z", b"zz", b"n", b"i0", b"i1")]
    assert all(isinstance(edges, frozenset) and edges for edges in paths)
    assert len(set(paths)) == len(paths)
    # The loop's counter passes through a multiple of 256.
    assert {harness.run(b"z" * size).edges for size in (3, 256, 257, 258, 513)} == {paths[2]}


def test_edges_leave_out_libc_and_are_the_same_in_another_harness(function):
    assert function.run(b"w").edges == function.run(b"w" * 12345).edges
    assert len(function.run(b"w").edges) < 20
    with emusan.Harness(target(), function=ENTRY, env={"PADDING": "x" * 999}) as other:
        assert [other.run(data).edges for data in (OVERFLOW, b"i1")] == [
            function.run(data).edges for data in (OVERFLOW, b"i1")
        ]


def test_libraries_loaded_by_a_run_are_gone_after_it(function):
    texts = [f"int n; int plugin(void) {{ return n++ ? 0 : {value}; }}" for value in (5, 6)]
    inputs = [b"g" + os.fsencode(build_text(text, "gcc -O0 -shared -fPIC")) for text in texts]
    results = [function.run(data) for data in inputs * 2]
    assert [result.return_value for result in results] == [5, 6, 5, 6]
    assert results[0].edges == results[2].edges != results[1].edges == results[3].edges


@pytest.mark.parametrize(
    "how", ["gcc -O0 -shared -fPIC", "clang -O2", "gcc -O1 -static", "gcc -O1 -s -rdynamic"]
)
def test_other_builds(how):
    with emusan.Harness(target(how), ENTRY) as harness:
        assert harness.run(b"nn").return_value == -2
        assert kinds(harness.run(b"b")) == ["out-of-bounds"]
        assert harness.run(b"w").stdout == b"out 1"
        assert harness.read_global("kept")  # set by a constructor


def test_a_stripped_program_is_stopped_at_main():
    text = """#include <unistd.h>
    __attribute__((constructor)) void start(void) { write(1, "early", 5); }
    int main() { return 3; }"""
    with emusan.Harness(build_text(text, "gcc -O1 -s")) as harness:
        assert [(result.exit_code, result.stdout) for result in map(harness.run, [b"", b""])] == [
            (3, b"")
        ] * 2


def test_findings_before_main_are_kept_apart_and_suppressions_apply(tmp_path):
    text = """#include <stdlib.h>
    void twice(void) { void *p = malloc(1); free(p); free(p); }
    __attribute__((constructor)) void start(void) { char *p = malloc(1); p[1] = 0; }
    int main() { twice(); }"""
    (tmp_path / "known").write_text("kind=double-free function=twice\n")
    with emusan.Harness(build_text(text), suppressions=[tmp_path / "known"]) as harness:
        assert [finding.kind for finding in harness.startup_findings] == ["out-of-bounds"]
        assert harness.run(b"").findings == []


@pytest.mark.parametrize("function", ["parse", None])
def test_leaks_belong_to_their_run(function):
    text = """#include <stdlib.h>
    #include <unistd.h>
    void *kept;
    int parse(const char *data, size_t size) {
        for (size_t i = 0; i < size; i++) kept = malloc(10);
        return 0;
    }
    int main() { char data[9]; return parse(data, read(0, data, 9)); }"""
    with emusan.Harness(build_text(text), function, leaks=True) as harness:
        harness.allocate(7)
        leaked = [
            [each.leaked_bytes for each in harness.run(data).findings] for data in (b"123", b"1", b"123")
        ]
        assert leaked == [[20], [], [20]]


def test_a_lost_process_is_replaced_and_set_up_again():
    others = set(children(os.getpid()))
    with emusan.Harness(target(), ENTRY, timeout=None) as harness:
        harness.write_global("runs", 40)
        assert harness.run(b"k").signal == signal.SIGKILL
        assert harness.read_global("runs") == 40

        (worker,) = set(children(os.getpid())) - others
        os.kill(worker, signal.SIGKILL)
        os.waitid(os.P_PID, worker, os.WEXITED | os.WNOWAIT)
        assert harness.run(b"n").return_value == -1

        previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGUSR1]).start()
                harness.run(b"s")
        finally:
            signal.signal(signal.SIGUSR1, previous)
        assert harness.run(b"nn").return_value == -2
    assert set(children(os.getpid())) == others
    with pytest.raises(emusan.Error, match="closed"):
        harness.run(b"")


def test_threads_may_share_a_harness(function):
    results = {}

    def work(size):
        results[size] = {function.run(b"n" * size).return_value for _ in range(100)}

    threads = [threading.Thread(target=work, args=[size]) for size in (1, 2, 3)]
    for method in threading.Thread.start, threading.Thread.join:
        for thread in threads:
            method(thread)
    assert results == {1: {-1}, 2: {-2}, 3: {-3}}


def test_memory_and_descriptors_stay_flat():
    others = set(children(os.getpid()))
    with emusan.Harness(target(), ENTRY) as harness:
        (worker,) = set(children(os.getpid())) - others

        def usage_after(rounds):
            for index in range(rounds):
                harness.run(b"o" + b"A" * (index % 9) if index % 50 else OVERFLOW)
                if index % 100 == 0:
                    harness.write_global("spins", index)
            pages = subprocess.check_output(["cut", "-d ", "-f2", f"/proc/{worker}/statm"])
            return int(pages) * 4096, len(os.listdir(f"/proc/{worker}/fd"))

        (memory, descriptors), (later_memory, later_descriptors) = usage_after(1000), usage_after(10_000)
        assert later_descriptors == descriptors
        assert later_memory - memory < 2 * MEGABYTE


def test_what_cannot_be_started_is_named(tmp_path):
    quitter = """#include <stdio.h>
    #include <stdlib.h>
    __attribute__((constructor)) void start(void) { perror("no licence"); exit(3); }
    int main() {}"""
    for path, function, status, message in [
        (tmp_path / "missing", None, 127, "No such file"),
        (target(), "LLVMFuzzerTestOneinput", 125, f"did you mean '{ENTRY}'"),
        (target(), "recurse", 125, r"recurse takes \(int\)"),
        (build_text(quitter), None, 125, "exited with status 3 before it was ready.*no licence"),
    ]:
        with pytest.raises(emusan.Error, match=message) as raised:
            emusan.Harness(path, function)
        assert raised.value.exit_code == status
    for keywords in {"timeout": 0}, {"memory_limit": -1}, {"args": "@@"}, {"function": ["@@"]}:
        with pytest.raises((TypeError, ValueError), match=next(iter(keywords))):
            emusan.Harness(target(), **keywords)
