"""The numbers and records that Python and the C core exchange. The C sources explain them.

Written by tools/generate_protocol.py: change the declaration that is marked SHARED, and run that.
"""

from typing import NamedTuple

# base.h
RAX = 0
RCX = 1
RDX = 2
RBX = 3
RSP = 4
RBP = 5
RSI = 6
RDI = 7
R8 = 8
R9 = 9
R10 = 10
R11 = 11
R12 = 12
R13 = 13
R14 = 14
R15 = 15
RIP = 16
RFLAGS = 17
FS_BASE = 18
GS_BASE = 19
NO_REGISTER = 255

# calls/hooks.h
HOOK_NONE = 0
HOOK_ALLOCATE = 1
HOOK_REALLOCATE = 2
HOOK_FREE = 3
HOOK_USABLE_SIZE = 4
HOOK_CONTRACT = 5
HOOK_RESOLVER = 6
HOOK_CUSTOM = 7
NO_ARGUMENT = -1
REGISTER_ARGUMENTS = 6
ALLOCATION_IS_ZEROED = 1
ALLOCATION_IS_PAGE_ALIGNED = 2
ALLOCATION_FILLS_PAGES = 4
ALLOCATION_ROUNDS_ALIGNMENT = 8
ALLOCATION_ONLY_LOOKS = 16
ALLOCATION_ENDS_TRACKING = 32
MEASURE_NONE = 0
MEASURE_COUNT = 1
MEASURE_INT = 2
MEASURE_STRING = 3
MEASURE_COPY = 4
MEASURE_APPEND = 5
MEASURE_COMPARE = 6
MEASURE_CASELESS = 7
MEASURE_SEARCH = 8
MEASURE_FORMAT = 9
MEASURE_SCAN = 10
MEASURE_RESULT = 11
MEASURE_FOUND = 12
MEASURE_PRODUCED = 13
NO_ROUTINE = 0
MEMMOVE = 1
MEMPCPY = 2
MEMSET = 3
MEMCMP = 4
STRLEN = 5
STRCMP = 6
STRCPY = 7
STPCPY = 8

# check/code.h
CODE_PLANNED = 0
CODE_UNPLANNED = 1
CODE_RUNTIME = 2

# check/frames.h
FRAME_CFA = 32

# check/heap.h
REGION_BITS = 35
REGION_COUNT = 128
HEADER_SIZE = 16
RECORD_SIZE = 16
TYPE_BITS = 19
FAMILY_MALLOC = 0
FAMILY_NEW = 1
FAMILY_NEW_ARRAY = 2
FAMILY_CUSTOM = 3

# check/layout.h
UNTYPED = 0
TYPE_BYTES = 1
TYPE_BUFFER = 2
TYPE_STRING = 3
LAYOUT_MATCHES = 1
LAYOUT_IS_WIDE = 2
LAYOUT_IS_OPEN_ENDED = 4
LAYOUT_IS_UNIFORM = 8
LAYOUT_REFINES = 16
LAYOUT_IS_DOWNCAST = 32
LAYOUT_IS_FREE_LIST = 64
LAYOUT_IS_IN_TAIL = 128
LAYOUT_MAY_BE_ROOM = 256
LAYOUT_IS_LEADING = 512

# check/objects.h
STORAGE_UNKNOWN = 0
STORAGE_HEAP = 1
STORAGE_CUSTOM = 2
STORAGE_STACK = 3
STORAGE_GLOBAL = 4
STORAGE_DEAD_STACK = 5

# check/questions.h
ASK_CODE = 0
ASK_FRAME = 1
ASK_VARIABLES = 2
ASK_GLOBAL = 3
ASK_TYPE = 4
ASK_LAYOUT = 5
ASK_REFILL = 6
ASK_DRAIN = 7
ASK_VERDICT = 8
ASK_RESOLVED = 9
QUESTION_COUNT = 10

# check/sites.h
CHECK_ACCESS = 0
CHECK_ADDRESS = 1
SAVE_ROOT = 2
SAVE_ROOT_AFTER = 3
DECLARE_TYPE = 4
CONSTRUCT_TYPE = 5
EXTEND_STACK = 6
ROOT_IN_ADDRESS = 0
ROOT_IN_REGISTER = 1
ROOT_BESIDE_INDEX = 2
ROOT_IN_SLOT = 3
ROOT_SAVED = 4
ROOT_IS_LOCAL = 5
ROOT_IS_GLOBAL = 6
SITE_WRITES = 1
SITE_IS_OPTIMIZED = 2
SITE_HAS_RED_ZONE = 4
SITE_INDEXES_TYPE = 8
SITE_NAMES_MEMBER = 16
SITE_IS_TRAILING = 32
SITE_IS_FLEXIBLE = 64
SITE_IS_GUESS = 128
SITE_IS_DOUBTFUL = 256
SITE_CONSTRUCTS = 512
SITE_TYPE_IS_GUESS = 1024
SITE_IS_FOLLOWER = 2048
SITE_HAS_PASSED = 4096
SITE_IS_WALKING = 8192
SITE_IS_VARIABLE = 16384
SITE_MAY_VIEW_BYTES = 32768

# check/stack_objects.c
FORMULA_LENGTH = 24
FORMULA_END = 0
FORMULA_CONSTANT = 1
FORMULA_REGISTER = 2
FORMULA_LOAD = 3
FORMULA_PLUS = 4
FORMULA_MINUS = 5
FORMULA_TIMES = 6

# check/suspects.h
NO_PROBLEM = 0
TYPE_CONFUSION = 1
TYPE_ABUSE = 2
SUBOBJECT_OVERFLOW = 3
OUT_OF_BOUNDS = 4
USE_AFTER_FREE = 5
USE_AFTER_RETURN = 6
DOUBLE_FREE = 7
INVALID_FREE = 8
MISMATCHED_FREE = 9
UNINITIALISED_VALUE = 10
VERDICT_IGNORE = -1
VERDICT_DEMOTE = -2
VERDICT_IGNORE_STACK = -3

# uninit/uses.h
DECIDES_BRANCH = 0
FORMS_ADDRESS = 1
IS_JUMPED_TO = 2
IS_IN_BUFFER = 3
IS_ARGUMENT = 4


class AllocationRule(NamedTuple):
    family: int = 0
    flags: int = 0
    size: int = NO_ARGUMENT
    factor: int = NO_ARGUMENT
    alignment: int = NO_ARGUMENT
    pointer: int = NO_ARGUMENT
    result: int = NO_ARGUMENT


class BufferRule(NamedTuple):
    measure: int = 0
    pointer: int = 0
    limit: int = NO_ARGUMENT
    other: int = NO_ARGUMENT
    is_write: int = 0
    is_text: int = 1


class ObjectFacts(NamedTuple):
    storage: int = 0
    low: int = 0
    high: int = 0
    type: int = 0
    frame_pc: int = 0
    frame_offset: int = 0
    family: int = 0
    allocation_stack: int = 0
    free_stack: int = 0
    is_freed: int = 0


class SitePlan(NamedTuple):
    pc: int = 0
    action: int = 0
    flags: int = 0
    size: int = 0
    base: int = NO_REGISTER
    index_register: int = NO_REGISTER
    scale: int = 1
    displacement: int = 0
    root: int = 0
    root_register: int = NO_REGISTER
    root_offset: int = 0
    root_constant: int = 0
    type: int = 0
    low: int = 0
    high: int = 0
    period: int = 0
    object_size: int = 0
    follower: int = 0


class SuspectFacts(NamedTuple):
    problem: int = 0
    stack: int = 0
    name: int = 0
    address: int = 0
    size: int = 0
    is_write: int = 0
    root: int = 0
    type: int = 0
    flags: int = 0
    low: int = 0
    high: int = 0
    storage: int = 0
    object_low: int = 0
    object_high: int = 0
    object_type: int = 0
    frame_pc: int = 0
    frame_offset: int = 0
    family: int = 0
    allocation_stack: int = 0
    free_stack: int = 0
