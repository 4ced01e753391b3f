"""Properties of the low-fat allocator. A process has one heap for life, so each gets a process."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.core
@pytest.mark.parametrize(
    "name",
    [
        "blocks_are_aligned_apart_and_found",
        "sizes_at_the_edge_of_each_class",
        "meta_survives_being_overwritten",
        "the_quarantine_delays_reuse_and_is_bounded",
        "idle_slots_give_their_pages_back",
    ],
)
def test_heap(name):
    command = [sys.executable, Path(__file__).parent / "programs/heap.py", name]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
