"""What the process inherited, before Python's start-up changed it."""

import os


def original_environment() -> dict[str, str]:
    """The environment given to exec: `os.environ` may have gained LC_CTYPE from locale coercion."""
    environment = dict(os.environ)
    try:
        with open("/proc/self/environ", "rb") as file:
            entries = file.read().split(b"\0")
    except OSError:
        return environment
    if environment.get("LC_CTYPE") in ("C.UTF-8", "C.utf8", "UTF-8"):
        given = [entry.partition(b"=")[2] for entry in entries if entry.startswith(b"LC_CTYPE=")]
        if given:
            environment["LC_CTYPE"] = os.fsdecode(given[0])
        else:
            del environment["LC_CTYPE"]
    return environment
