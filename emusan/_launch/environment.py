"""Keeps the guest's environment apart from that of our own Python. launcher/launcher.c does the same."""

import os
import signal

_OURS = "_EFFSAN_"
_WITHHELD = _OURS + "WITHHELD_"
# How the variables begin that act on Python, or on the libraries that it loads.
WITHHELD_STARTS = (
    *("PYTHON", "__PYVENV", "LD_", "GLIBC_TUNABLES", "MALLOC_"),
    *("GCONV_PATH", "LOCPATH", "OPENSSL_", "LIBCAPSTONE_", _OURS),
)


def environment_at_exec(pid: int | str = "self") -> dict[str, str] | None:
    try:
        with open(f"/proc/{pid}/environ", "rb") as file:
            entries = os.fsdecode(file.read()).split("\0")
    except OSError:
        return None
    return dict(entry.partition("=")[::2] for entry in entries if "=" in entry)


def guest_environment() -> dict[str, str]:
    """As it was given to the command, before the launcher and Python's start-up changed it."""
    ours = dict(os.environ)
    if (
        ours.get("LC_CTYPE") in ("C.UTF-8", "C.utf8", "UTF-8")
        and (given := environment_at_exec()) is not None
    ):
        if "LC_CTYPE" in given:
            ours["LC_CTYPE"] = given["LC_CTYPE"]
        else:
            del ours["LC_CTYPE"]
    if _OURS + "LAUNCHED" not in ours:
        return ours
    return {
        name.removeprefix(_WITHHELD): value
        for name, value in ours.items()
        if name.startswith(_WITHHELD) or not name.startswith(WITHHELD_STARTS)
    }


def python_environment() -> dict[str, str]:
    """For another Python of ours. Of what could act on it, it gets only what this one needed to start."""
    given = environment_at_exec() or {}
    needed = {name: given[name] for name in ("PYTHONHOME", "LD_LIBRARY_PATH") if name in given}
    return needed | {
        name: value for name, value in os.environ.items() if not name.startswith(WITHHELD_STARTS)
    }


def signals_ignored_at_launch() -> list[int]:
    """Of those that Python's start-up changes."""
    return [each for each in (signal.SIGPIPE, signal.SIGXFSZ) if f"{_OURS}IGNORES_{each.name}" in os.environ]
