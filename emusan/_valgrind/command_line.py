"""Gathers the options from where Valgrind looks for them."""

import os
import stat
from collections.abc import Iterator, Sequence
from typing import NoReturn

import emusan
from emusan._arguments import common
from emusan._arguments.run import from_environment
from emusan._linux.errors import CANNOT_GO_ON, CannotRun
from emusan._options import Options

from .flags import apply_option
from .settings import Settings

NAME = "effsan-valgrind"
_LARGEST_FILE = 1 << 20

_HELP = """\
usage: effsan-valgrind [options] PROGRAM [ARGS...]

Runs a program under emusan's checks, with the options, text and XML of
Valgrind's Memcheck. Defaults are in [ ].

what is checked:
  --tool=memcheck                   there is no other
  --undef-value-errors=no|yes       report uses of uninitialised values [yes]
  --show-mismatched-frees=no|yes    report free for new, and the like [yes]
  --suppressions=FILE               ignore the errors that FILE matches
  --leak-check=no|summary|full      search for leaks at exit [summary]
  --show-leak-kinds=KINDS           the loss records shown [definite,possible]
  --errors-for-leak-kinds=KINDS     those that are errors [definite,possible]
      KINDS is all, none, or a list of definite, indirect, possible, reachable
  --show-reachable=yes              the same as --show-leak-kinds=all
  --track-fds=no|yes|all            list the descriptors open at exit [no]

how the program runs:
  --error-exitcode=N                exit with N if there were errors [0: never]
  --exit-on-first-error=no|yes      needs --error-exitcode [no]
  --trace-children=no|yes           check programs started with exec [no]
  --trace-children-skip=GLOB,...    but not those with such a path
  --trace-children-skip-by-arg=GLOB,...   nor those with such an argument
  --child-silent-after-fork=no|yes  write nothing between fork and exec [no]

what is written:
  -q, --quiet                       only errors
  -v, --verbose                     also the options, and what -s lists
  -s, --show-error-list=yes         list errors and used suppressions at exit
  --log-file=FILE, --log-fd=N       where the text goes [standard error]
  --xml=yes                         write errors as XML, protocol 4
  --xml-file=FILE, --xml-fd=N       where the XML goes
      in FILE, %p is the process id and %q{NAME} an environment variable
  --num-callers=N                   frames in a stack [12]
  --track-origins=no|yes            show where a value was left unset [no]
  --gen-suppressions=no|all         print a suppression after each error [no]

Options are also read from ~/.valgrindrc, $VALGRIND_OPTS and ./.valgrindrc.
$EFFSAN_OPTIONS takes effsan-run's options for what is checked and for where
files are found. The manual's page for Valgrind users lists the rarer options."""


def _refuse(message: str) -> NoReturn:
    raise CannotRun(CANNOT_GO_ON, f"{message} (see {NAME} --help)")


def parse_command_line(words: Sequence[str]) -> tuple[Settings, list[str]]:
    """Also gives the program's command. Exits after --help and --version."""
    count = next((at for at, word in enumerate(words) if word == "--" or word[:1] != "-"), len(words))
    given, command = words[:count], list(words[count + (list(words[count : count + 1]) == ["--"]) :])
    settings = Settings()
    sources = [] if "--command-line-only=yes" in given else list(_other_sources(settings))
    for source, options in [*sources, ("", given)]:
        for word in options:
            _apply(settings, word, source and f" in {source}")
        settings.words += tuple(options)
    if {"-h", "--help", "--help-debug", "--version"}.intersection(given):
        version = f"{NAME} {emusan.__version__} (takes the options of valgrind-3.19.0)"
        print(version if "--version" in given else _HELP)
        raise SystemExit(0)
    _check_together(settings)
    if not command:
        _refuse("no program to run")
    return settings, command


def _other_sources(settings: Settings) -> Iterator[tuple[str, list[str]]]:
    """Later ones win."""
    in_home = os.path.expanduser("~/.valgrindrc")
    yield in_home, _read_options(in_home, settings)
    yield "VALGRIND_OPTS", os.environ.get("VALGRIND_OPTS", "").split()
    if os.path.exists(".valgrindrc") and os.path.realpath(".valgrindrc") != os.path.realpath(in_home):
        yield "./.valgrindrc", _read_options("./.valgrindrc", settings)


def _read_options(path: str, settings: Settings) -> list[str]:
    try:
        status = os.stat(path)
        # Someone else could make us write over a file.
        if not stat.S_ISREG(status.st_mode) or status.st_uid != os.geteuid() or status.st_mode & stat.S_IWOTH:
            settings.warnings += (
                f"{path} was not read: it must be a file of yours that others cannot write",
            )
            return []
        with open(path, encoding="utf-8-sig", errors="surrogateescape") as file:
            lines = file.read(_LARGEST_FILE).splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        settings.warnings += (f"{path} was not read: {error.strerror}",)
        return []
    if any("\0" in line for line in lines):
        _refuse(f"{path} is not UTF-8 text")
    return [word for line in lines if not line.lstrip().startswith("#") for word in line.split()]


def _apply(settings: Settings, word: str, where: str) -> None:
    name, equals, value = word.removeprefix("--").partition("=")
    tool, _, name = name.rpartition(":")
    if word in ("-q", "--quiet"):
        settings.verbosity -= 1
    elif word in ("-v", "--verbose"):
        settings.verbosity += 1
    elif word == "-s":
        settings.show_error_list = True
    elif word in ("-h", "--help", "--help-debug", "--version", "-d"):
        pass
    elif not word.startswith("--"):
        _refuse(f"unknown option {word}{where}")
    elif tool in ("", "memcheck"):
        try:
            apply_option(settings, name, value if equals else None)
        except KeyError:
            _refuse(f"unknown option {word}{where}")
        except ValueError as error:
            _refuse(f"bad option {word}{where}: {error}")


def _check_together(settings: Settings) -> None:
    if settings.exit_on_first_error and not settings.error_exitcode:
        _refuse("--exit-on-first-error=yes needs an --error-exitcode other than 0")
    if settings.track_origins and not settings.undef_value_errors:
        _refuse("--track-origins=yes has no effect with --undef-value-errors=no")
    if settings.xml and settings.xml_output is None:
        _refuse("--xml=yes needs --xml-file, --xml-fd or --xml-socket")
    if settings.xml:
        # As in Memcheck, whose XML has no element for a summary.
        settings.leak_check = "no" if settings.leak_check == "no" else "full"


def checking_options(settings: Settings) -> Options:
    """EFFSAN_OPTIONS has the say on what Memcheck has no option for."""
    parser = common.Parser(NAME, "", "")
    common.add_checking_options(parser)
    common.add_loading_options(parser)
    given = from_environment(parser)
    given.leaks, given.uninit = False, settings.undef_value_errors
    given.trace_children = settings.trace_children
    given.suppressions = [*getattr(given, "suppressions", ()), *settings.suppressions]
    given.debug_dirs = [*getattr(given, "debug_dirs", ()), *settings.extra_debuginfo_path]
    if settings.freelist_vol is not None:
        given.quarantine_bytes = settings.freelist_vol
    return common.options_from(given)
