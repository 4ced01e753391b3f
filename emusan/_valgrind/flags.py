"""Each of Memcheck's options: how its value is read, or why it is passed over or refused."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from emusan._report.leak_kinds import LEAK_KINDS

from .settings import HEURISTICS, Settings

_LISTENER_PORT = 1500  # valgrind-listener's

Reader = Callable[[str], object]  # raises ValueError with what was expected


def _one_of(choices: Mapping[str, object]) -> Reader:
    def read(text: str) -> object:
        if text not in choices:
            *others, last = choices
            raise ValueError(f"expected {', '.join(others)} or {last}")
        return choices[text]

    return read


def _set_of(members: Collection[str]) -> Reader:
    def read(text: str) -> frozenset[str]:
        given = frozenset(filter(None, text.split(",")))
        if given <= {*members} or given in ({"all"}, {"none"}):
            return frozenset(members) if "all" in given else given - {"none"}
        raise ValueError(f"expected all, none, or a list of {', '.join(members)}")

    return read


def _number(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if re.fullmatch(r"[-+]?[0-9]{1,20}", text) and low <= int(text) <= high:
            return int(text)
        raise ValueError(f"expected a whole number from {low} to {high}")

    return read


def _list(text: str) -> tuple[str, ...]:
    return tuple(filter(None, text.split(",")))


def _path(text: str) -> str:
    if not text:
        raise ValueError("the path is empty")
    try:
        return os.path.abspath(os.path.expanduser(text))
    except FileNotFoundError:
        raise ValueError("the current folder no longer exists") from None


def _file_pattern(text: str) -> str:
    """An absolute path in which only %p and %% are left to be replaced."""

    def replacement(match: re.Match[str]) -> str:
        if match[0] in ("%p", "%%"):
            return match[0]
        if match[0] == "%n":
            return "1"
        if match[1] is None:
            raise ValueError("expected p, n, q{VARIABLE} or % after %")
        if match[1] not in os.environ:
            raise ValueError(f"the environment variable {match[1]} is not set")
        return os.environ[match[1]].replace("%", "%%")

    name = os.path.expanduser(re.sub(r"%(?:q\{([^}]*)\}|.?)", replacement, text))
    if not name:
        raise ValueError("the path is empty")
    return name if os.path.isabs(name) else os.path.join(_path(".").replace("%", "%%"), name)


def _socket_address(text: str) -> tuple[str, int]:
    import ipaddress

    address, colon, port = text.partition(":")
    try:
        return str(ipaddress.IPv4Address(address)), _number(1, 65535)(port) if colon else _LISTENER_PORT
    except ValueError:
        raise ValueError("expected ADDRESS:PORT, as in 127.0.0.1:1500") from None


_yes_or_no = _one_of({"yes": True, "no": False})
_descriptor = _number(0, 2**31 - 1)
_size = _number(0, 2**46)


class Flag(NamedTuple):
    read: Reader
    field: str | None = None  # of Settings, if it is not named after the option
    is_repeatable: bool = False


_SWITCHES = """
    undef-value-errors show-mismatched-frees run-libc-freeres run-cxx-freeres exit-on-first-error
    trace-children child-silent-after-fork xml track-origins demangle time-stamp
"""
_FLAGS = {
    **dict.fromkeys(_SWITCHES.split(), Flag(_yes_or_no)),
    "leak-check": Flag(_one_of({"no": "no", "summary": "summary", "yes": "full", "full": "full"})),
    "show-leak-kinds": Flag(_set_of(LEAK_KINDS)),
    "errors-for-leak-kinds": Flag(_set_of(LEAK_KINDS)),
    "leak-check-heuristics": Flag(_set_of(HEURISTICS)),
    "leak-resolution": Flag(_one_of({"low": 2, "med": 4, "high": None})),
    "track-fds": Flag(_one_of({"no": "no", "yes": "yes", "all": "all"})),
    "freelist-vol": Flag(_size),
    "main-stacksize": Flag(_size),
    "suppressions": Flag(_path, is_repeatable=True),
    "extra-debuginfo-path": Flag(_path, is_repeatable=True),
    "fullpath-after": Flag(str, is_repeatable=True),
    "error-exitcode": Flag(_number(-(2**31), 2**31 - 1)),
    "trace-children-skip": Flag(_list),
    "trace-children-skip-by-arg": Flag(_list),
    "log-fd": Flag(_number(-1, 2**31 - 1), "log"),
    "log-file": Flag(_file_pattern, "log"),
    "log-socket": Flag(_socket_address, "log"),
    "xml-socket": Flag(_socket_address, "xml_output"),
    "xml-fd": Flag(_descriptor, "xml_output"),
    "xml-file": Flag(_file_pattern, "xml_output"),
    "xml-user-comment": Flag(str),
    "num-callers": Flag(_number(1, 500)),
    "gen-suppressions": Flag(_one_of({"no": False, "yes": True, "all": True})),
    "show-error-list": Flag(_one_of({"no": False, "yes": True, "all": True})),
    "error-markers": Flag(lambda text: tuple(text.split(",", 1))),
}

# These tune Valgrind's own machinery, or ask for what is always done here.
_TUNING = """
    alignment allow-mismatched-debuginfo aspace-minaddr avg-transtab-entry-size command-line-only
    core-redzone-size default-suppressions dsymutil enable-debuginfod error-limit expensive-definedness-checks
    fair-sched freelist-big-blocks input-fd keep-debuginfo keep-stacktraces kernel-variant max-stackframe
    max-threads merge-recursive-frames num-transtab-sectors partial-loads-ok progress-interval px-default
    px-file-backed read-inline-info read-var-info redzone-size resync-filter sanity-level scheduling-quantum
    show-below-main show-emwarns show-realloc-size-zero sigill-diagnostics sim-hints smc-check soname-synonyms
    stats sym-offsets unw-stack-scan-frames unw-stack-scan-thresh valgrind-stacksize vex-guest-chase
    vex-guest-max-insns vex-iropt-level vex-iropt-register-updates vex-iropt-unroll-thresh
    vex-regalloc-version vgdb vgdb-poll vgdb-prefix vgdb-shadow-registers workaround-gcc296-bugs
    xtree-leak-file xtree-memory-file
"""
# These ask for something that is not done, so a line says so.
_IGNORED = """
    debuginfo-server free-fill ignore-range-below-sp ignore-ranges malloc-fill realloc-zero-bytes-frees
    require-text-symbol trace-malloc trace-signals trace-syscalls xtree-leak xtree-memory
"""


def apply_option(settings: Settings, name: str, value: str | None) -> None:
    """`--NAME=VALUE`. Raises KeyError if there is no such option, and ValueError for a bad one."""
    if name in ("vgdb-error", "vgdb-stop-at"):  # a run without it would leave a debugger waiting
        raise ValueError("it is not supported: use effsan-run --gdb PORT")
    is_passed_over = name in _TUNING.split() or name in _IGNORED.split()
    if not (is_passed_over or name in _FLAGS or name in ("tool", "show-reachable", "show-possibly-lost")):
        raise KeyError(name)
    if value is None:
        raise ValueError(f"expected --{name}=VALUE")
    if is_passed_over:
        if name in _IGNORED.split() and value not in ("no", "none"):
            settings.warnings += (f"--{name} has no effect here",)
    elif name == "tool":
        if value != "memcheck":
            raise ValueError(f"the only tool is memcheck, and not '{value}'")
    elif name == "show-reachable":
        shown = settings.show_leak_kinds
        settings.show_leak_kinds = frozenset(LEAK_KINDS) if _yes_or_no(value) else shown - {"reachable"}
    elif name == "show-possibly-lost":
        shown = settings.show_leak_kinds
        settings.show_leak_kinds = shown | {"possible"} if _yes_or_no(value) else shown - {"possible"}
    else:
        read, field, is_repeatable = _FLAGS[name]
        field = field or name.replace("-", "_")
        setattr(settings, field, (*getattr(settings, field), read(value)) if is_repeatable else read(value))
