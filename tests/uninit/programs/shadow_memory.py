"""Changes the shadow at random, across snapshots, and compares it with a model."""

import random
from mmap import PROT_READ, PROT_WRITE

from emusan._shadow_runtime import _core

START, SIZE, PAGE = 1 << 30, 6 << 20, 4096

_core.init()
assert _core.track_unset()
_core.map(START, SIZE, PROT_READ | PROT_WRITE, False, -1, 0)
chance = random.Random(1)
model, saved = bytearray(SIZE), None
for _ in range(1500):
    size = chance.choice([1, 9, 300, 5000, 70_000, 1_500_000, 4_000_000]) + chance.randrange(64)
    at = chance.randrange(SIZE - size)
    action = chance.choice(
        ["unset", "set", "bits", "look", "look", "map", "move", "snapshot", "restore", "restore"]
    )
    if action in ("unset", "set"):
        (_core.mark_unset if action == "unset" else _core.mark_set)(START + at, size)
        model[at : at + size] = (b"\xff" if action == "unset" else b"\0") * size
    elif action == "bits":
        model[at : at + size % 9000] = bits = chance.randbytes(min(size % 9000, SIZE - at))
        _core.write_unset_bits(START + at, bits)
    elif action == "look":
        expected = model[at : at + size]
        assert _core.first_unset(START + at, size) == size - len(expected.lstrip(b"\0"))
        assert _core.read_unset_bits(START + at, size) == expected
    elif action in ("map", "move") and size < 100_000:
        at, size = at & -PAGE, size & -PAGE or PAGE
        if action == "map":
            _core.map(START + at, size, PROT_READ | PROT_WRITE, False, -1, 0)
            model[at : at + size] = bytes(size)
        elif _core.remap(START + at, size, 2 * START, size) == 0:
            assert _core.read_unset_bits(2 * START, size) == model[at : at + size]
            assert _core.remap(2 * START, size, START + at, size) == 0
    elif action == "snapshot" and chance.random() < 0.2:
        _core.take_snapshot()
        saved = bytes(model)
    elif action == "restore" and saved:
        _core.restore_snapshot()
        model = bytearray(saved)
assert _core.read_unset_bits(START, SIZE) == model
print("passed")
