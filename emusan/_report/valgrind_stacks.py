"""Lines up the frames of a Valgrind suppression with one of our stacks.

The two agree on the program's own frames, and differ in the C library. Memcheck steps into a call that we
check as a whole, shows its own malloc and string functions and the library's inlined calls, and goes on
below `main`.
"""

import fnmatch
import functools
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from emusan._report.frames import without_parameters
from emusan._report.model import Frame

ANY_FRAMES = "..."
_DEFAULT_CALLERS = 12  # where Memcheck cuts its stacks
_RECORDED_CALLERS = 28  # and where we cut those of allocations

_BELOW_MAIN = re.compile(r"fun:(?:\(below main\)|_+libc_start\S*|_start|start_thread|_*clone3?)$")
_LIBRARY_OBJECT = r"obj:.*/(?:ld|libc|libpthread|libstdc\+\+|vgpreload)[-._*].*"
# What calls constructors, exit handlers and threads' functions.
_LIBRARY_CALLER = re.compile(
    rf"{_LIBRARY_OBJECT}|fun:(?:call_init\S*|_dl_\w+|__libc_csu_init|__run_exit_handlers|exit|__cxa_finalize"
    r"|__call_tls_dtors|__nptl_\w+|execute_native_thread_routine\w*)"
)
# Where a function such as vsnprintf has jumped on, and left no frame of its own.
_LIBRARY_INSIDE = re.compile(rf"{_LIBRARY_OBJECT}|fun:__\w+_internal")

# For the function that was called, the others that Memcheck may show in its place.
_STAND_INS = {
    called: shown.split()
    for names, shown in (
        ("realloc reallocarray", "realloc malloc free"),
        ("aligned_alloc posix_memalign valloc pvalloc memalign", "memalign aligned_alloc"),
        ("memcpy memmove mempcpy bcopy wmemcpy wmemmove wmempcpy", "memcpy memmove mempcpy"),
        ("memcmp bcmp memcmpeq", "memcmp bcmp memcmpeq"),
        ("bzero explicit_bzero", "memset"),
        ("strchr index", "strchr index"),
        ("strrchr rindex", "strrchr rindex"),
        ("strcoll", "strcoll_l strcmp"),
        ("strxfrm", "strxfrm_l"),
        ("strftime", "strftime_l"),
        ("qsort", "qsort_r"),
    )
    for called in names.split()
}
# The functions that Memcheck replaces, and that others of the library call.
_HELPERS = ("strlen", "strnlen", "strchrnul", "wcslen", "memcpy", "memmove", "mempcpy")
_USES_HELPERS = re.compile(r"printf|scanf|puts|dup$|^f(?:read|write|gets)|syslog")


class _State(NamedTuple):
    """Every way in which the locations so far line up with the innermost frames."""

    positions: frozenset[int]  # of the frames that may come next
    inside: frozenset[int] = frozenset()  # library frames whose inner or inlined calls are being passed over
    previous: str | None = None  # the last location


class _Alignment:
    """Of one stack. A file's blocks often begin alike, so each step is taken once."""

    def __init__(self, stack: Sequence[Frame]) -> None:
        self.stack = stack
        self._own = next((index for index, frame in enumerate(stack) if not frame.runtime), len(stack))
        positions = set(range(max(self._own, 1)))
        if stack and stack[0].at_entry:
            # Valgrind translates a call with its callee, whose first access it may blame on the call.
            positions.add(next((index + 1 for index, frame in enumerate(stack) if not frame.inlined), 0))
        self._start = _State(frozenset(positions))
        self._steps: dict[tuple[_State, str], _State | bool] = {}

    def matches(self, locations: Sequence[str]) -> bool:
        state = self._start
        for location in locations:
            if (after := self._steps.get((state, location))) is None:
                after = self._steps[state, location] = self._step(state, location)
            if isinstance(after, bool):
                return after
            state = after
        return bool(state.positions) or (len(locations) >= _DEFAULT_CALLERS and max(state.inside) > self._own)

    def _step(self, state: _State, location: str) -> _State | bool:
        """A bool settles the matter, whatever locations follow."""
        stack, positions, previous = self.stack, set(state.positions), state.previous
        if location == ANY_FRAMES:
            return bool(positions) and _State(
                frozenset(range(min(positions), len(stack) + 1)), previous=location
            )
        if previous and len(stack) in positions and _is_beyond(location, stack, previous):
            return True
        # Valgrind sees inlined calls only if asked to, so a suppression may leave them out.
        for index, frame in enumerate(stack):
            if frame.inlined and index in positions:
                positions.add(index + 1)
        tried = (positions | state.inside) - {len(stack)}
        if previous and location == "fun:(below main)" and any(_is_start_up(stack[at:]) for at in tried):
            return True
        reached = {index + 1 for index in tried if _fits(location, stack[index])}
        if self._own and 0 in tried:
            if _is_within_call(location, stack[0].symbol or stack[0].function or ""):
                reached.add(0)
            if _LIBRARY_INSIDE.fullmatch(location):
                reached.add(self._own)
        passed = set() if previous == ANY_FRAMES else tried if previous else tried & {0}
        inside = frozenset(index for index in passed if stack[index].runtime)
        return bool(reached or inside) and _State(frozenset(reached), inside, location)


_latest = _Alignment(())


def stack_matches(locations: Sequence[str], stack: Sequence[Frame]) -> bool:
    global _latest
    if _latest.stack is not stack:
        _latest = _Alignment(stack)
    return _latest.matches(locations)


def _is_beyond(location: str, stack: Sequence[Frame], previous: str) -> bool:
    """Our stacks end at the program's outermost function, if they are not cut before it."""
    if _BELOW_MAIN.match(location):
        return True
    if previous == ANY_FRAMES or (stack and stack[-1].function == "main"):
        return False
    is_cut = sum(not frame.inlined for frame in stack) >= _RECORDED_CALLERS
    return is_cut or bool(_LIBRARY_CALLER.fullmatch(location))


def _is_start_up(frames: Sequence[Frame]) -> bool:
    """A constructor's or an exit handler's stack has no `main` to end at, and goes down to `_start`."""
    return all(frame.runtime for frame in frames[:-1]) and frames[-1].function in ("_start", None)


@functools.cache
def _is_within_call(location: str, called: str) -> bool:
    name = _public_name(called)
    return _public_name(location.removeprefix("fun:")) in _HELPERS and bool(_USES_HELPERS.search(name))


def _fits(location: str, frame: Frame) -> bool:
    scheme, _, glob = location.partition(":")
    if scheme == "obj":
        return _glob_matches(glob, frame.module or "???")
    if scheme == "src":
        name, colon, line = glob.rpartition(":")
        if not (colon and line.isdecimal()):
            name, line = glob, str(frame.line)
        return line == str(frame.line) and _glob_matches(name, os.path.basename(frame.file or "???"))
    names = [name for name in (frame.symbol, frame.function) if name] or ["???"]
    if any(_glob_matches(glob, name) or _original(glob) == _original(name) for name in names):
        return True
    if frame.inlined and frame.function and "::" not in glob.partition("<")[0] and bare_name(glob).strip("*"):
        # Valgrind calls an inlined function by its bare name.
        return glob == "UnknownInlinedFun" or _glob_matches(bare_name(glob), bare_name(frame.function))
    return frame.runtime and any(
        _public_name(glob) in (public, *_STAND_INS.get(public, ())) for public in map(_public_name, names)
    )


@functools.cache
def _public_name(name: str) -> str:
    """glibc has many names for one function: `__GI___libc_write` is `write`, `__strlen_avx2` is `strlen`."""
    prefix, suffix = r"^(?:_+(?:GI|libc|IO|new|isoc\d\d)(?=_))*_*", r"_(?:s?sse\d|avx|evex|erms|chk).*|[@.].*"
    return re.sub(f"{prefix}|{suffix}", "", name)


@functools.cache
def _original(symbol: str) -> str:
    """The same for a function's clones (`f.isra.0`), and for the variants of a constructor or destructor."""
    symbol = re.sub(r"\.(?:isra|constprop|part|cold|lto_priv|llvm)\b.*", "", symbol)
    return re.sub(r"(?<=[CD])[1245](?=[EIB])", "1", symbol) if symbol.startswith("_Z") else symbol


@functools.cache
def bare_name(function: str) -> str:
    """`void std::vector<int>::emplace_back<int>(int&&)` gives `emplace_back`."""
    name = function if function.endswith("operator()") else without_parameters(function)
    if operator := re.search(r"\boperator\b ?(\(\)|[^\w\s(]+?(?=<\w|$| )|\w+)[^:]*$", name):
        return "operator" + operator[1]
    while (plainer := re.sub(r"<[^<>]*>|\[abi:\w+\]", "", name)) != name:
        name = plainer
    return re.split(r"::| ", name)[-1]


def _glob_matches(glob: str, text: str) -> bool:
    return fnmatch.fnmatchcase(text, glob.replace("[", "[[]"))
