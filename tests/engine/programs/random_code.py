"""Runs random bytes as code, for a range of seeds. Whatever they do, the host must survive."""

import random
import sys
from mmap import PROT_EXEC, PROT_READ, PROT_WRITE

from emusan._shadow_runtime import _core

CODE, DATA, PAGE = 0x10000, 0x20000, 4096
PREFIXES = [b"\x66", b"\x67", b"\xf0", b"\xf2", b"\xf3", b"\x64", b"\x48", b"\x4d", b"\x41", b"", b"", b""]
ESCAPES = [b"", b"", b"\x0f", b"\x0f", b"\x0f\x38", b"\x0f\x3a", b"\xc4\xe2"]

_core.init()
_core.map(CODE, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, False, -1, 0)
_core.map(DATA, 4 * PAGE, PROT_READ | PROT_WRITE, False, -1, 0)
_core.set_register(_core.RIP, CODE)
fresh = _core.save_cpu()
reasons = set()
for seed in range(int(sys.argv[1]), int(sys.argv[2])):
    chance = random.Random(seed)
    code = b"".join(
        b"".join(chance.choices(PREFIXES, k=2))
        + chance.choice(ESCAPES)
        + chance.randbytes(chance.randint(1, 4))
        for _ in range(3)
    )
    _core.write(CODE, code.ljust(64, b"\xcc"))
    _core.load_cpu(fresh)
    for register in range(16):
        _core.set_register(register, chance.choice([DATA + 2 * PAGE] * 4 + [1, chance.getrandbits(64)]))
    print(seed, code.hex(), file=sys.stderr)
    reasons.add(_core.run(1_000_000))
print(*sorted(reasons))
