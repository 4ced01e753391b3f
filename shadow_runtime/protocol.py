"""The numbers and records that Python and the C core exchange. Each mirrors the header that it names."""

import struct
from typing import NamedTuple

# check/questions.h
(
    ASK_CODE,
    ASK_FRAME,
    ASK_VARIABLES,
    ASK_GLOBAL,
    ASK_TYPE,
    ASK_LAYOUT,
    ASK_REFILL,
    ASK_DRAIN,
    ASK_VERDICT,
    ASK_RESOLVED,
) = range(10)

# base.h and check/frames.h
RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI = range(8)
FRAME_CFA, NO_REGISTER = 32, 0xFF
REGISTER_OF_DWARF = (RAX, RDX, RCX, RBX, RSI, RDI, RBP, RSP, *range(8, 16))

# check/heap.h
REGION_BITS, REGION_COUNT, HEADER_SIZE, RECORD_SIZE = 35, 128, 16, 16
FAMILY_MALLOC, FAMILY_NEW, FAMILY_NEW_ARRAY, FAMILY_CUSTOM = range(4)

# check/layout.h
UNTYPED, TYPE_BYTES, TYPE_BUFFER, TYPE_STRING = range(4)
TYPE_LIMIT = 1 << 19
MATCHES, IS_WIDE, IS_OPEN_ENDED, IS_UNIFORM, REFINES = (1 << bit for bit in range(5))
IS_DOWNCAST, IS_FREE_LIST, IS_IN_TAIL, MAY_BE_ROOM, IS_LEADING = (1 << bit for bit in range(5, 10))

# check/objects.h
STORAGE_UNKNOWN, STORAGE_HEAP, STORAGE_CUSTOM, STORAGE_STACK, STORAGE_GLOBAL, STORAGE_DEAD_STACK = range(6)

# check/stack_objects.c
FORMULA_END, FORMULA_CONSTANT, FORMULA_REGISTER, FORMULA_LOAD = range(4)
FORMULA_OPERATORS = {"plus": 4, "minus": 5, "mul": 6}
FORMULA_LENGTH = 24

# check/suspects.h
(
    TYPE_CONFUSION,
    TYPE_ABUSE,
    SUBOBJECT_OVERFLOW,
    OUT_OF_BOUNDS,
    USE_AFTER_FREE,
    USE_AFTER_RETURN,
    DOUBLE_FREE,
    INVALID_FREE,
    MISMATCHED_FREE,
    UNINITIALISED_VALUE,
) = range(1, 11)
VERDICT_IGNORE, VERDICT_DEMOTE, VERDICT_IGNORE_STACK = -1, -2, -3

# uninit/uses.h
DECIDES_BRANCH, FORMS_ADDRESS, IS_JUMPED_TO, IS_IN_BUFFER, IS_ARGUMENT = range(5)

# check/code.h
CODE_PLANNED, CODE_UNPLANNED, CODE_RUNTIME = range(3)

# check/sites.h
CHECK_ACCESS, CHECK_ADDRESS, SAVE_ROOT, SAVE_ROOT_AFTER, DECLARE_TYPE, CONSTRUCT_TYPE, EXTEND_STACK = range(7)
(
    ROOT_IN_ADDRESS,
    ROOT_IN_REGISTER,
    ROOT_BESIDE_INDEX,
    ROOT_IN_SLOT,
    ROOT_SAVED,
    ROOT_IS_LOCAL,
    ROOT_IS_GLOBAL,
) = range(7)
(
    SITE_WRITES,
    SITE_IS_OPTIMIZED,
    SITE_HAS_RED_ZONE,
    SITE_INDEXES_TYPE,
    SITE_NAMES_MEMBER,
    SITE_IS_TRAILING,
    SITE_IS_FLEXIBLE,
    SITE_IS_GUESS,
    SITE_IS_DOUBTFUL,
    SITE_CONSTRUCTS,
    SITE_TYPE_IS_GUESS,
    SITE_IS_FOLLOWER,
    SITE_HAS_PASSED,
    SITE_IS_WALKING,
    SITE_IS_VARIABLE,
    SITE_MAY_VIEW_BYTES,
) = (1 << bit for bit in range(16))


class Site(NamedTuple):
    """`struct plan`. `pc` counts from the function's origin, and `type` indexes the function's types."""

    pc: int
    action: int
    flags: int = 0
    size: int = 0
    base: int = NO_REGISTER
    index_register: int = NO_REGISTER
    scale: int = 1
    displacement: int = 0
    root: int = ROOT_IN_ADDRESS
    root_register: int = NO_REGISTER
    root_offset: int = 0
    root_constant: int = 0
    type: int = 0
    low: int = 0
    high: int = 0
    period: int = 0
    object_size: int = 0
    follower: int = 0


SITE_FORMAT = struct.Struct(f"={len(Site._fields)}i")


class Suspect(NamedTuple):
    """The arguments of ASK_VERDICT."""

    problem: int
    stack: int
    name: int
    address: int
    size: int
    is_write: int
    root: int
    type: int
    flags: int
    low: int
    high: int
    storage: int
    object_low: int
    object_high: int
    object_type: int
    frame_pc: int
    frame_offset: int
    family: int
    allocation_stack: int
    free_stack: int


class Object(NamedTuple):
    """What `object_at` returns."""

    storage: int
    low: int
    high: int
    type: int
    frame_pc: int = 0
    frame_offset: int = 0
    family: int = 0
    allocation_stack: int = 0
    free_stack: int = 0
    is_freed: int = 0


# calls/hooks.h
HOOK_ALLOCATE, HOOK_REALLOCATE, HOOK_FREE, HOOK_USABLE_SIZE, HOOK_CONTRACT, HOOK_RESOLVER, HOOK_CUSTOM = (
    range(1, 8)
)
NO_ARGUMENT = -1
IS_ZEROED, IS_PAGE_ALIGNED, FILLS_PAGES, ROUNDS_ALIGNMENT, ONLY_LOOKS, ENDS_TRACKING = (
    1 << bit for bit in range(6)
)
(
    MEASURE_COUNT,
    MEASURE_INT,
    MEASURE_STRING,
    MEASURE_COPY,
    MEASURE_APPEND,
    MEASURE_COMPARE,
    MEASURE_CASELESS,
    MEASURE_SEARCH,
    MEASURE_FORMAT,
    MEASURE_SCAN,
    MEASURE_RESULT,
    MEASURE_FOUND,
    MEASURE_PRODUCED,
) = range(1, 14)
NO_ROUTINE, MEMMOVE, MEMPCPY, MEMSET, MEMCMP, STRLEN, STRCMP, STRCPY, STPCPY = range(9)


def words(*values: int) -> bytes:
    return struct.pack(f"={len(values)}q", *values)
