"""Writes shadow_runtime/protocol.py from the enums and structs that the C core marks SHARED.

With --check it writes nothing, and fails if that file is out of date.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CORE = ROOT / "shadow_runtime/core"
PROTOCOL = ROOT / "shadow_runtime/protocol.py"

HEAD = '''"""The numbers and records that Python and the C core exchange. The C sources explain them.

Written by tools/generate_protocol.py: change the declaration that is marked SHARED, and run that.
"""

from typing import Final, NamedTuple
'''
COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
DECLARATION = re.compile(r"^SHARED (enum|struct) (\w*) ?\{(.*?)\}", re.DOTALL | re.MULTILINE)
FIELD = re.compile(r"(\w+)(?:\s+DEFAULT\((\w+)\))?\s*[,;]")


def constants(body: str, known: dict[str, int]) -> Iterator[str]:
    value = -1
    for item in filter(str.strip, body.split(",")):
        name, _, expression = map(str.strip, item.partition("="))
        known[name] = value = eval(expression, {}, known) if expression else value + 1
        yield f"{name}: Final = {value}"


def record(tag: str, body: str) -> Iterator[str]:
    yield f"\n\nclass {tag.title().replace('_', '')}(NamedTuple):"
    for name, default in FIELD.findall(body):
        yield f"    {name}: int = {default or 0}"


def generate() -> str:
    known: dict[str, int] = {}
    numbers: list[str] = []
    records: list[str] = []
    # base.h comes first, since the others use its constants.
    for path in sorted(CORE.rglob("*.[ch]"), key=lambda path: (path.name != "base.h", path)):
        declarations = DECLARATION.findall(COMMENT.sub("", path.read_text()))
        if any(keyword == "enum" for keyword, _, _ in declarations):
            numbers.append(f"\n# {path.relative_to(CORE)}")
        for keyword, tag, body in declarations:
            if keyword == "enum":
                numbers += constants(body, known)
            else:
                records += record(tag, body)
    return HEAD + "\n".join([*numbers, *records]) + "\n"


if __name__ == "__main__":
    if sys.argv[1:] != ["--check"]:
        PROTOCOL.write_text(generate())
    elif PROTOCOL.read_text() != generate():
        sys.exit("shadow_runtime/protocol.py is out of date: run tools/generate_protocol.py")
