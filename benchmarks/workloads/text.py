"""Indexes the first words on standard input: dictionaries, sorting, regular expressions and JSON."""

import collections
import json
import re
import sys

words = sys.stdin.read(40_000).split()
places = collections.defaultdict(list)
for position, word in enumerate(words):
    places[word].append(position)
ranked = sorted(places, key=lambda word: (-len(places[word]), word))
doubled = [word for word in ranked if re.search(r"(.)\1", word)]
assert json.loads(json.dumps(places)) == places
print(len(places), len(doubled), " ".join(f"{word}={len(places[word])}" for word in ranked[:10]))
