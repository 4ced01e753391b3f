"""What Memcheck's options ask for, with its defaults."""

from dataclasses import dataclass
from typing import Literal

from emusan._shadow_runtime import protocol

# A descriptor, the pattern of a file's name, or an address and a port.
Target = int | str | tuple[str, int]

HEURISTICS = {
    "stdstring": protocol.HEURISTIC_STRING,
    "length64": protocol.HEURISTIC_LENGTH,
    "newarray": protocol.HEURISTIC_NEW_ARRAY,
    "multipleinheritance": protocol.HEURISTIC_SECOND_BASE,
}


@dataclass(kw_only=True)
class Settings:
    """Fields are named after the options."""

    words: tuple[str, ...] = ()  # the options as they were given, from every source
    warnings: tuple[str, ...] = ()

    # What is checked
    undef_value_errors: bool = True
    show_mismatched_frees: bool = True
    freelist_vol: int | None = None
    suppressions: tuple[str, ...] = ()
    extra_debuginfo_path: tuple[str, ...] = ()

    # At the exit
    leak_check: Literal["no", "summary", "full"] = "summary"
    show_leak_kinds: frozenset[str] = frozenset({"definite", "possible"})
    errors_for_leak_kinds: frozenset[str] = frozenset({"definite", "possible"})
    leak_check_heuristics: frozenset[str] = frozenset(HEURISTICS)
    leak_resolution: int | None = None  # how many frames tell loss records apart
    run_libc_freeres: bool = True
    run_cxx_freeres: bool = True
    track_fds: Literal["no", "yes", "all"] = "no"

    # How the program is run
    error_exitcode: int = 0
    exit_on_first_error: bool = False
    trace_children: bool = False
    trace_children_skip: tuple[str, ...] = ()
    trace_children_skip_by_arg: tuple[str, ...] = ()
    child_silent_after_fork: bool = False
    main_stacksize: int | None = None

    # What is written
    verbosity: int = 1
    log: Target = 2
    xml: bool = False
    xml_output: Target | None = None
    xml_user_comment: str | None = None
    num_callers: int = 12
    track_origins: bool = False
    gen_suppressions: bool = False
    show_error_list: bool = False
    demangle: bool = True
    time_stamp: bool = False
    error_markers: tuple[str, ...] = ()
    fullpath_after: tuple[str, ...] = ()
