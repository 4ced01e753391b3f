"""Checks lose nothing when they are inline or answered from a memo."""

from pathlib import Path

import pytest

from support import build, sanitized

EXPECTED = {
    "use_after_free": "use-after-free",
    "type_confusion": "type-confusion",
    "short_block": "out-of-bounds",
    "past_the_end": "out-of-bounds",
    "before_the_start": "out-of-bounds",
    "smaller_block": "out-of-bounds",
    "past_a_member": "subobject-overflow",
    "past_a_member_of_an_element": "subobject-overflow",
    "stack_after_heap": "out-of-bounds",
    "walk": "out-of-bounds",
    "past_a_global": "out-of-bounds",
    "past_a_local": "out-of-bounds",
    "inside_blocks_in_turn": "out-of-bounds",
    "inside_a_freed_block": "use-after-free",
    "past_blocks_of_many_sizes": "out-of-bounds",
    "another_type_among_many": "type-confusion",
    "past_a_member_in_many": "subobject-overflow",
    "past_a_far_member": "subobject-overflow",
    "freed_among_many": "use-after-free",
    "one_of_many_locals": "out-of-bounds",
    "after_return": "use-after-return",
    "one_local_after_return": "use-after-return",
}


@pytest.mark.core
@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O2"])
def test_a_mistake_after_many_good_accesses_is_found_once(how):
    outcome = sanitized(build(Path(__file__).parent / "programs/hot_sites.c", how))
    found = [(each["stack"][0]["function"], each["kind"], each["count"]) for each in outcome.findings]
    assert found == [(function, kind, 1) for function, kind in EXPECTED.items()], outcome.stderr
