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


def stack_matches(locations: Sequence[str], stack: Sequence[Frame]) -> bool:
    """Follows every way of lining the locations up with the innermost frames."""
    own = next((index for index, frame in enumerate(stack) if not frame.runtime), len(stack))
    positions = set(range(max(own, 1)))
    if stack and stack[0].at_entry:
        # Valgrind translates a call together with its callee, whose first access it may blame on the call.
        positions.add(next((index + 1 for index, frame in enumerate(stack) if not frame.inlined), 0))
    # Library frames for which we have passed over locations, as calls made or inlined in them.
    inside: set[int] = set()
    for count, location in enumerate(locations):
        if location == ANY_FRAMES:
            if not positions:
                return False
            positions, inside = set(range(min(positions), len(stack) + 1)), set()
            continue
        if len(stack) in positions and count and _is_beyond(location, stack, locations[count - 1]):
            return True
        # Valgrind sees inlined calls only if asked to, so a suppression may leave them out.
        for index in range(len(stack)):
            if index in positions and stack[index].inlined:
                positions.add(index + 1)
        tried = {index for index in positions | inside if index < len(stack)}
        if location == "fun:(below main)" and count and any(_is_start_up(stack[index:]) for index in tried):
            return True
        reached = {index + 1 for index in tried if _fits(location, stack[index])}
        if own and 0 in tried and _is_within_call(location, stack[0]):
            reached.add(0)
        if own and 0 in tried and _LIBRARY_INSIDE.fullmatch(location):
            reached.add(own)
        if not count:
            tried &= {0}
        elif locations[count - 1] == ANY_FRAMES:
            tried.clear()
        positions, inside = reached, {index for index in tried if stack[index].runtime}
        if not (positions or inside):
            return False
    return bool(positions) or (len(locations) >= _DEFAULT_CALLERS and max(inside) > own)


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


def _is_within_call(location: str, called: Frame) -> bool:
    name = _public_name(called.symbol or called.function or "")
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
