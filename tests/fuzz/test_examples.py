import json
import subprocess
import sys

from support import ROOT, build, compiler_command

from .targets import afl_environment


def test_the_scripted_harness():
    folder = ROOT / "examples/harness"
    library = build(folder / "packet.c", "gcc -O0 -shared -fPIC")
    assert subprocess.check_output(
        [sys.executable, folder / "script.py", library], text=True
    ).splitlines() == [
        "a name of 9 bytes: subobject-overflow in log_in",
        "{'id': 7, 'user': b'mallory!', 'is_admin': 1} after 1 login",
    ]


def test_the_stb_image_walk_through(tmp_path):
    env = {**afl_environment(), "TARGET_CC": compiler_command("gcc")[0]}
    done = subprocess.run(
        [ROOT / "examples/stb_image/fuzz.sh", "6"], cwd=tmp_path, env=env, capture_output=True
    )
    assert done.returncode in (0, 66), (done.stdout + done.stderr).decode(errors="replace")
    assert b"4 inputs: no findings, 4 clean" in done.stdout
    report = json.loads((tmp_path / "bugs.json").read_text())
    assert report["total"] >= 4
    assert report["failed"] == []
    lines = (tmp_path / "out/default/fuzzer_stats").read_text().splitlines()
    statistics = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    assert int(statistics["edges_found"]) > 100
    assert statistics["stability"] == "100.00%"
