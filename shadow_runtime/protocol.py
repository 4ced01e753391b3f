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
HOOK_MALLINFO = 8
HOOK_MALLINFO2 = 9
HOOK_MALLOPT = 10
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
TYPE_BITS = 18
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
LAYOUT_DERIVES = 1024
LAYOUT_IS_ON_LINK = 2048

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

# check/rules.h
NO_RULE = 0
RULE_WIDENED_READ = 1
RULE_LIBRARY_READ_AHEAD = 2
RULE_FOLDED_OFFSET = 3
RULE_HIDDEN_ELEMENT_INDEX = 4
RULE_PICKED_MEMBER = 5
RULE_MOVED_POINTER = 6
RULE_HOISTED_BASE_READ = 7
RULE_MERGED_COPIES = 8
RULE_SHARED_REGISTER = 9
RULE_FOLDED_FUNCTION = 10
RULE_TEMPORARY_IN_PLACE = 11
RULE_SHARED_SLOT = 12
RULE_END_OF_OBJECT = 13
RULE_END_OF_UNNAMED = 14
RULE_PLACEMENT_NEW = 15
RULE_GUESSED_TYPE = 16
RULE_VIRTUAL_BASE = 17
RULE_STRUCT_VIEW = 18
RULE_BYTE_CURSOR = 19
RULE_END_OF_MEMBER = 20
RULE_FLAT_MATRIX = 21
RULE_STRUCT_AS_ARRAY = 22
RULE_ROW_OF_MEMBERS = 23
RULE_FIRST_MEMBER_AS_STRUCT = 24
RULE_POINTER_SLOTS = 25
RULE_TRAILING_ARRAY = 26
RULE_UNION_OVERLAY = 27
RULE_TEXT_RECORD = 28
RULE_STRIDED_MEMBER = 29
RULE_RUN_OF_MEMBERS = 30
RULE_PARALLEL_COPY = 31
RULE_COMMON_PREFIX = 32
RULE_AGREED_MEMBER = 33
RULE_STRUCT_AS_WORDS = 34
RULE_WORD_ROUTINE = 35
RULE_MASKED_TAIL = 36
RULE_BASE_FIRST = 37
RULE_HEADER_AND_PAYLOAD = 38
RULE_HEADER_BEFORE_POINTER = 39
RULE_SHORT_RECORDS = 40
RULE_FREE_LIST = 41
RULE_SLAB_OF_LINKS = 42
RULE_NUMBERS_AS_ROOM = 43
RULE_STACK_IN_ARRAY = 44
RULE_BIASED_POINTER = 45
RULE_RESTING_POINTER = 46
RULE_MOVED_BY_REALLOC = 47
RULE_ALLOCATOR_HEADER = 48
RULE_WHOLE_ARENA = 49
RULE_LINKER_TABLE = 50
RULE_COUNT = 51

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
SITE_HAS_LOST_ROOT = 65536
SITE_ONLY_TESTS_TYPE = 131072
DROPS_NAMED_MEMBER = 1
DROPS_INDEXED_MEMBER = 2
DROPS_TYPE = 4
DROPS_ROOT = 8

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
SCOPE_LANDING = 0
SCOPE_ROOT = 1
SCOPE_CALLERS = 2
SCOPE_SITE = 3
SCOPE_VARIABLE = 4
SCOPE_OBJECT = 5
SCOPE_UNDECIDED = 6
NO_FINDING = -1
REPORTED_DEPTH = 48
WHOLE_STACK = 255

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
    rule: int = 0
    drops: int = 0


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
    is_proven_array: int = 0
    walk_start: int = 0
    walk_end: int = 0


class Settings(NamedTuple):
    problems: int = 0
    rules: int = 0
    counts_checks: int = 0
    stops_at_findings: int = 0
    counts_excuses: int = 0
    explains: int = 0
    keeps_whole_stacks: int = 0
