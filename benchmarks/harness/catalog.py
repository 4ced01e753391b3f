"""The programs, and how each is built and run."""

from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
ZLIB_EXAMPLES = Path("/usr/share/doc/zlib1g-dev/examples")
FONT = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf"


@dataclass(frozen=True)
class Program:
    name: str
    source: Path  # absolute, or relative to ROOT
    package: str = ""  # the Debian package that its code comes from
    flags: tuple[str, ...] = ()
    arguments: tuple[str, ...] = ()
    stdin: str | None = None  # an absolute path, or one of the sample files
    takes_size: bool = True
    # By optimisation level, the size at which a native run takes 0.1 to 0.3 s. Only benchmarks have these.
    timed_sizes: dict[str, int] = field(default_factory=dict)


def driver(
    file: str,
    package: str = "",
    *flags: str,
    stdin: str | None = None,
    timed: tuple[int, int] | None = None,
) -> Program:
    source = Path("benchmarks/programs", file)
    sizes = dict(zip(("-O0", "-O2"), timed, strict=True)) if timed else {}
    return Program(source.stem, source, package, flags, stdin=stdin, timed_sizes=sizes)


def _zlib_example(name: str, arguments: str = "", *flags: str, stdin: str | None = None) -> Program:
    source, words = ZLIB_EXAMPLES / f"{name}.c", tuple(arguments.split())
    return Program(f"zlib_{name}", source, "zlib1g-dev", (*flags, "-lz"), words, stdin, takes_size=False)


REAL_CODE = (
    driver("image.c", "libstb-dev", "-lm", timed=(50, 100)),
    driver("font.c", "libstb-dev", "-lm", stdin=FONT, timed=(280, 500)),
    driver("stb_tables.c", "libstb-dev"),
    driver("hash_table.c", "uthash-dev", timed=(160, 220)),
    driver("xxhash.c", "libxxhash-dev"),
    driver("float_loops.c", "", "-lm", timed=(400, 2300)),
    driver("random_walk.c", timed=(32, 40)),
    driver("json.cpp", "nlohmann-json3-dev", timed=(26, 140)),
    driver("containers.cpp", timed=(48, 170)),
    driver("standard_library.cpp"),
    driver("boost.cpp", "libboost-dev"),
    driver("eigen.cpp", "libeigen3-dev", "-I/usr/include/eigen3", timed=(220, 7000)),
    driver("zlib_log.c", "zlib1g-dev", f"-I{ZLIB_EXAMPLES}", "-lz"),
    # infcover.c is left out: it needs headers that Debian does not install.
    _zlib_example("enough", "60 6 12"),
    _zlib_example("example"),
    _zlib_example("fitblk", "4000", stdin="words.txt"),
    _zlib_example("gun", stdin="two_members.gz"),
    _zlib_example("gzappend", "words.gz words.txt"),
    _zlib_example("gzjoin", "words.gz words.gz"),
    _zlib_example("gznorm", stdin="two_members.gz"),
    _zlib_example("minigzip", "-d two_members.gz"),
    _zlib_example("zpipe", stdin="words.txt"),
    _zlib_example("zran", "words.gz", "-DTEST"),
)
