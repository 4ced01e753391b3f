"""The analysis cache saves time, and whatever state it is in changes no result."""

import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from emusan._binaries import cache
from emusan._binaries.cache import CacheFile
from support import EFFSAN_RUN, build, build_text, sanitized

from .marks import PROGRAMS, assert_finds_marked
from .observed import command_after


def run_with(folder, program=None, **options):
    return sanitized(program or build(PROGRAMS / "kinds.c"), env={"EFFSAN_CACHE": str(folder)}, **options)


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def test_warm_equals_cold_and_damage_is_repaired(tmp_path):
    cold = run_with(tmp_path)
    assert_finds_marked(cold, "kinds.c")
    stored = contents(tmp_path)
    assert run_with(tmp_path) == cold
    assert contents(tmp_path) == stored != {}
    for name, data in stored.items():
        (tmp_path / name).write_bytes(data.replace(b"1", b"2"))
    assert run_with(tmp_path) == cold
    assert contents(tmp_path) == stored


def test_a_warm_clean_run_reads_neither_code_nor_dwarf(tmp_path):
    def imported():
        command = [sys.executable, "-X", "importtime", EFFSAN_RUN, build(PROGRAMS / "own_new.cpp", "gcc -O0")]
        env = {**os.environ, "EFFSAN_CACHE": str(tmp_path)}
        done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}

    readers = {"emusan._analysis.disassembler", "emusan._loader._dwarf", "emusan._binaries.facts"}
    assert imported() >= readers
    # Compiled modules load each other unseen, so a cold run need not list these.
    compiled = {"emusan._loader.debug_info", "emusan._loader.unwind", "emusan._compiled__mypyc"}
    assert imported() & {*readers, *compiled, "elftools"} == set()


def test_a_rebuilt_program_of_the_same_name_and_time(tmp_path):
    for how in ("gcc -O0", "clang -O0"):
        shutil.copy(build(PROGRAMS / "kinds.c", how), tmp_path / "program")
        os.utime(tmp_path / "program", (0, 0))
        assert_finds_marked(run_with(tmp_path / "cache", tmp_path / "program"), "kinds.c")


def test_concurrent_runs(tmp_path):
    program = build(PROGRAMS / "kinds.c")
    with ThreadPoolExecutor(3) as pool:
        outcomes = list(pool.map(run_with, [tmp_path] * 4, [program] * 4))
    for outcome in outcomes:
        assert_finds_marked(outcome, "kinds.c")
    assert all(name.count(".") == 1 for name in contents(tmp_path))


def test_a_folder_that_cannot_be_made_and_no_cache(tmp_path):
    (tmp_path / "file").touch()
    outcome = run_with(tmp_path / "file/cache")
    assert_finds_marked(outcome, "kinds.c")
    assert run_with(tmp_path / "cache", flags=["--no-cache"]) == outcome
    assert list(contents(tmp_path)) == ["file"]


def saved(folder, content, **facts):
    file = CacheFile(str(folder), content)
    file.section("facts").update(facts)
    file.has_news = True
    file.save()


def facts_of(folder, content):
    return CacheFile(str(folder), content).section("facts")


def test_a_read_only_folder_is_still_read(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    saved(tmp_path, b"program", old=1)
    before = contents(tmp_path)
    for name in ("utime", "replace"):  # permissions would not stop root
        monkeypatch.setattr(os, name, refuse)
    saved(tmp_path, b"program", new=2)
    assert (facts_of(tmp_path, b"program"), contents(tmp_path)) == ({"old": 1}, before)


def test_runs_add_to_each_other(tmp_path):
    slow = CacheFile(str(tmp_path), b"program")
    saved(tmp_path, b"program", first=1)
    slow.section("facts")["second"], slow.has_news = 2, True
    slow.save()
    assert facts_of(tmp_path, b"program") == {"first": 1, "second": 2}


def test_other_content_and_other_versions_see_nothing(tmp_path, monkeypatch):
    saved(tmp_path, b"program", fact=1)
    assert facts_of(tmp_path, b"pogram") == {}
    monkeypatch.setattr(cache, "_version", lambda: b"next")
    assert facts_of(tmp_path, b"program") == {}


@pytest.mark.parametrize("length", [0, 3, 11, -1])
def test_a_truncated_file_is_ignored(length, tmp_path):
    saved(tmp_path, b"program", fact=1)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:length])
    assert facts_of(tmp_path, b"program") == {}


def test_the_longest_unused_goes_first_and_other_files_stay(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_LARGEST_FOLDER", 35_000)
    (tmp_path / "notes").write_bytes(bytes(100_000))
    for content in (b"a", b"b", b"c"):
        saved(tmp_path, content, text="x" * 10_000)
        for path in tmp_path.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10))
    assert facts_of(tmp_path, b"a")
    saved(tmp_path, b"d", text="x" * 10_000)
    assert [bool(facts_of(tmp_path, each)) for each in (b"a", b"b", b"c", b"d")] == [True, False, True, True]
    assert (tmp_path / "notes").exists()


def test_another_users_file_is_ignored(tmp_path, monkeypatch):
    saved(tmp_path, b"program", fact=1)
    assert facts_of(tmp_path, b"program") == {"fact": 1}
    monkeypatch.setattr(os, "geteuid", lambda own=os.geteuid(): own + 1)  # noqa: B008
    assert facts_of(tmp_path, b"program") == {}


def test_a_run_that_is_killed_has_saved_its_analysis(tmp_path):
    waits = '#include <unistd.h>\nint main(void) { sleep(1), write(1, "", 1), pause(); }'
    env = {**os.environ, "EFFSAN_CACHE": str(tmp_path)}
    with subprocess.Popen(
        [EFFSAN_RUN, build_text(waits)], env=env, stdout=subprocess.PIPE, process_group=0
    ) as run:
        run.stdout.read(1)
        os.killpg(run.pid, signal.SIGKILL)
    assert any(b"plans" in data for data in contents(tmp_path).values())


def test_our_own_error_is_not_put_down_to_the_debug_info(tmp_path):
    breaks = "from emusan._analysis import planner\nplanner.Planner = lambda *arguments: None + 1"
    command = command_after(breaks, build(PROGRAMS / "kinds.c"))
    done = subprocess.run(
        command, env={**os.environ, "EFFSAN_CACHE": str(tmp_path)}, capture_output=True, text=True
    )
    assert done.stderr.count("internal error in emusan (TypeError") == 1
    assert "damaged" not in done.stderr
    assert_finds_marked(run_with(tmp_path), "kinds.c")
