"""Findings of each shape, for testing how they are presented without running a program."""

from dataclasses import replace

from emusan._report.model import Access, Field, Finding, Frame, MemoryObject

BANK_SOURCE = """\
struct account { int number[8]; float balance; };

void set_digit(struct account *a, int i) {
\ta->number[i] = 7;
}
"""


def own(function, line, file="/project/src/bank.c", **more):
    return Frame(
        function=function, file=file, line=line, module="/project/bank", offset=0x1100 + line, **more
    )


def libc(function, **more):
    return Frame(function=function, module="/lib/libc.so.6", offset=0x9000, runtime=True, **more)


ACCOUNT = MemoryObject(
    storage="heap",
    address=0x5000,
    size=36,
    type="struct account",
    fields=(
        Field(name="number", type="int[8]", offset=0, size=32),
        Field(name="balance", type="float", offset=32, size=4),
    ),
)

OVERFLOW = Finding(
    kind="subobject-overflow",
    message="write of 4 bytes overruns account.number[8], reaching balance",
    stack=(own("set_digit", 4, column=15), own("main", 20)),
    access=Access(is_write=True, address=0x5020, size=4),
    object=ACCOUNT,
    member="account.number[8]",
    reached="balance",
    allocated_at=(libc("malloc"), own("main", 18)),
)

USE_AFTER_FREE = Finding(
    kind="use-after-free",
    message="read of 6 bytes from a freed block",
    count=3,
    stack=(libc("__strlen_sse2"), libc("__vfprintf_internal"), libc("printf"), own("main", 25)),
    access=Access(is_write=False, address=0x6000, size=6, via="printf"),
    object=MemoryObject(storage="heap", address=0x6000, size=16),
    allocated_at=(libc("malloc"), own("main", 22)),
    freed_at=(libc("free"), own("main", 24)),
)

CONFUSION = Finding(
    kind="type-confusion",
    message="a Circle is used as a Square",
    stack=(
        own("Square::side() const", 7, "/project/shapes.h", symbol="_ZNK6Square4sideEv", inlined=True),
        own("geo::area(Shape*)", 31, "/project/shapes.cpp", symbol="_ZN3geo4areaEP5Shape"),
        own("main", 50, "/project/shapes.cpp"),
    ),
    access=Access(is_write=False, address=0x7008, size=8),
    expected_type="class Square",
    actual_type="class Circle",
)

LEAK = Finding(
    kind="leak",
    message="24 bytes in 1 block are unreachable",
    stack=(libc("operator new(unsigned long)", symbol="_Znwm"), own("main", 60)),
    leaked_bytes=24,
)

STRIPPED = Finding(
    kind="out-of-bounds",
    message="write of 1 byte past the end of a block",
    stack=(Frame(function=None, module="/opt/old tool", offset=0x1234),),
    access=Access(is_write=True, address=0x800A, size=1),
    object=MemoryObject(storage="heap", address=0x8000, size=10),
)

CRASH = Finding(kind="crash", message="jump to address 0", signal="SIGSEGV")

ALL = [OVERFLOW, USE_AFTER_FREE, CONFUSION, LEAK, STRIPPED, CRASH]

HOSTILE_TEXT = '\x1b]0;owned\x07\n\r"{0}" \\ * \u202e \udcff'
HOSTILE = replace(
    OVERFLOW,
    message=HOSTILE_TEXT,
    member=HOSTILE_TEXT,
    expected_type=HOSTILE_TEXT,
    stack=(own(HOSTILE_TEXT, 1, "/project/" + HOSTILE_TEXT),),
    object=replace(ACCOUNT, name=HOSTILE_TEXT, fields=(Field(name="\x1b[2J", type="\n", offset=0, size=36),)),
)
