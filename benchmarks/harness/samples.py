"""The files that a program finds in its working folder."""

import functools
import gzip
import random


@functools.cache
def sample_files() -> dict[str, bytes]:
    chance = random.Random(1)
    vocabulary = ["".join(chance.choices("etaoinshrdlu", k=chance.randint(1, 9))) for _ in range(2000)]
    words = " ".join(chance.choices(vocabulary, k=20000)).encode()
    packed = gzip.compress(words, mtime=0)
    return {
        "words.txt": words,
        "words.gz": packed,
        "two_members.gz": packed + gzip.compress(words[:999], mtime=0),
    }
