"""What to tell someone who gives effsan-run one of Valgrind's options."""

from collections.abc import Sequence

_ALWAYS = "there is no need"
# By the option's name, or by its name and value.
_EQUIVALENTS = {
    "--tool": _ALWAYS,
    "--leak-check": "use --leaks",
    "--leak-check=no": _ALWAYS,
    "--undef-value-errors": "use --uninit",
    "--undef-value-errors=no": _ALWAYS,
    "--track-origins": "use --uninit, which always shows origins",
    "--trace-children": "use --trace-children, without a value",
    "--trace-children=no": _ALWAYS,
    "--gen-suppressions": "use --write-suppressions FILE",
    "--exit-on-first-error": "use --max-errors 1",
    "--log-fd": "use --log-file /dev/fd/N",
    "--freelist-vol": "use --quarantine MB",
    "--extra-debuginfo-path": "use --debug-dir DIR",
    "--num-callers": "stacks are printed whole, up to 16 lines, and --json FILE has the rest",
    **dict.fromkeys(("-v", "--verbose"), "use --stats or --explain"),
    **dict.fromkeys(("-s", "--show-error-list"), "the summary always lists the findings"),
    **dict.fromkeys(("--xml", "--xml-file", "--xml-fd"), "use --json FILE or --sarif FILE"),
    **dict.fromkeys(("--vgdb", "--vgdb-error", "--vgdb-stop-at"), "use --gdb PORT"),
    **dict.fromkeys(("--read-var-info", "--read-inline-info", "--error-limit", "--keep-debuginfo"), _ALWAYS),
    **dict.fromkeys(
        ("--show-leak-kinds", "--errors-for-leak-kinds", "--show-reachable", "--show-possibly-lost"),
        "use --leaks, which reports the blocks that are definitely or indirectly lost",
    ),
    **dict.fromkeys(
        """--trace-children-skip --trace-children-skip-by-arg --child-silent-after-fork --track-fds
        --leak-resolution --leak-check-heuristics --fullpath-after --time-stamp --demangle --error-markers
        --main-stacksize --max-stackframe --max-threads --fair-sched --malloc-fill --free-fill --sim-hints
        --smc-check --soname-synonyms --redzone-size --partial-loads-ok --expensive-definedness-checks
        --run-libc-freeres --run-cxx-freeres --show-mismatched-frees --default-suppressions""".split(),  # noqa: SIM905
        "there is no equivalent",
    ),
}


def hint_for(words: Sequence[str], complaint: str) -> str | None:
    """About the first of Valgrind's options that the parser's complaint names."""
    named = {word.rstrip(":").partition("=")[0] for word in complaint.split()}
    for word in words:
        name = word.partition("=")[0]
        if name in named and name in _EQUIVALENTS and word != "--trace-children":
            advice = _EQUIVALENTS.get(word, _EQUIVALENTS[name])
            return f"{word} is Valgrind's option; here, {advice} (effsan-valgrind takes Valgrind's options)"
    return None
