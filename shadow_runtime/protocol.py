"""The numbers and records that Python and the C core exchange. The C sources explain them.

Written by tools/generate_protocol.py: change the declaration that is marked SHARED, and run that.
"""

from typing import Final, NamedTuple

# base.h
RAX: Final = 0
RCX: Final = 1
RDX: Final = 2
RBX: Final = 3
RSP: Final = 4
RBP: Final = 5
RSI: Final = 6
RDI: Final = 7
R8: Final = 8
R9: Final = 9
R10: Final = 10
R11: Final = 11
R12: Final = 12
R13: Final = 13
R14: Final = 14
R15: Final = 15
RIP: Final = 16
RFLAGS: Final = 17
FS_BASE: Final = 18
GS_BASE: Final = 19
NO_REGISTER: Final = 255

# calls/hooks.h
HOOK_NONE: Final = 0
HOOK_ALLOCATE: Final = 1
HOOK_REALLOCATE: Final = 2
HOOK_FREE: Final = 3
HOOK_USABLE_SIZE: Final = 4
HOOK_CONTRACT: Final = 5
HOOK_RESOLVER: Final = 6
HOOK_CUSTOM: Final = 7
HOOK_MALLINFO: Final = 8
HOOK_MALLINFO2: Final = 9
HOOK_MALLOPT: Final = 10
NO_ARGUMENT: Final = -1
REGISTER_ARGUMENTS: Final = 6
ALLOCATION_IS_ZEROED: Final = 1
ALLOCATION_IS_PAGE_ALIGNED: Final = 2
ALLOCATION_FILLS_PAGES: Final = 4
ALLOCATION_ROUNDS_ALIGNMENT: Final = 8
ALLOCATION_ONLY_LOOKS: Final = 16
ALLOCATION_ENDS_TRACKING: Final = 32
MEASURE_NONE: Final = 0
MEASURE_COUNT: Final = 1
MEASURE_INT: Final = 2
MEASURE_STRING: Final = 3
MEASURE_COPY: Final = 4
MEASURE_APPEND: Final = 5
MEASURE_COMPARE: Final = 6
MEASURE_CASELESS: Final = 7
MEASURE_SEARCH: Final = 8
MEASURE_FORMAT: Final = 9
MEASURE_SCAN: Final = 10
MEASURE_RESULT: Final = 11
MEASURE_FOUND: Final = 12
MEASURE_PRODUCED: Final = 13
NO_ROUTINE: Final = 0
MEMMOVE: Final = 1
MEMPCPY: Final = 2
MEMSET: Final = 3
MEMCMP: Final = 4
STRLEN: Final = 5
STRCMP: Final = 6
STRCPY: Final = 7
STPCPY: Final = 8
OVERLAP_IS_ALLOWED: Final = 0
OVERLAP_IS_WRONG: Final = 1
OVERLAP_DEPENDS_ON_NAME: Final = 2

# check/code.h
CODE_PLANNED: Final = 0
CODE_UNPLANNED: Final = 1
CODE_RUNTIME: Final = 2

# check/frames.h
FRAME_CFA: Final = 32

# check/heap.h
REGION_BITS: Final = 35
REGION_COUNT: Final = 128
HEADER_SIZE: Final = 16
RECORD_SIZE: Final = 16
TYPE_BITS: Final = 18
FAMILY_MALLOC: Final = 0
FAMILY_NEW: Final = 1
FAMILY_NEW_ARRAY: Final = 2
FAMILY_CUSTOM: Final = 3

# check/layout.h
UNTYPED: Final = 0
TYPE_BYTES: Final = 1
TYPE_BUFFER: Final = 2
TYPE_STRING: Final = 3
LAYOUT_MATCHES: Final = 1
LAYOUT_IS_WIDE: Final = 2
LAYOUT_IS_OPEN_ENDED: Final = 4
LAYOUT_IS_UNIFORM: Final = 8
LAYOUT_REFINES: Final = 16
LAYOUT_IS_DOWNCAST: Final = 32
LAYOUT_IS_FREE_LIST: Final = 64
LAYOUT_IS_IN_TAIL: Final = 128
LAYOUT_MAY_BE_ROOM: Final = 256
LAYOUT_IS_LEADING: Final = 512
LAYOUT_DERIVES: Final = 1024
LAYOUT_IS_ON_LINK: Final = 2048
LAYOUT_IS_MEMBER_ARRAY: Final = 4096
LAYOUT_KIND_DIFFERS: Final = 8192
LAYOUT_IS_IN_UNION: Final = 16384

# check/objects.h
STORAGE_UNKNOWN: Final = 0
STORAGE_HEAP: Final = 1
STORAGE_CUSTOM: Final = 2
STORAGE_STACK: Final = 3
STORAGE_GLOBAL: Final = 4
STORAGE_DEAD_STACK: Final = 5
STORAGE_LITERAL: Final = 6
VARIABLE_IS_ALIVE: Final = 0
VARIABLE_HAS_ENDED: Final = 1
VARIABLE_MAY_HAVE_ENDED: Final = 2
VARIABLE_MAY_SHARE: Final = 3
GAP: Final = -1
GAP_OF_CONSTANTS: Final = -2

# check/questions.h
ASK_CODE: Final = 0
ASK_FRAME: Final = 1
ASK_VARIABLES: Final = 2
ASK_GLOBAL: Final = 3
ASK_TYPE: Final = 4
ASK_LAYOUT: Final = 5
ASK_REFILL: Final = 6
ASK_DRAIN: Final = 7
ASK_VERDICT: Final = 8
ASK_RESOLVED: Final = 9
ASK_COPIER: Final = 10
ASK_REQUEST: Final = 11
ASK_REQUEST_NAME: Final = 12
ASK_LITERAL: Final = 13
ASK_THREAD_LOCAL: Final = 14
ASK_COUNTED_ARRAY: Final = 15
QUESTION_COUNT: Final = 16

# check/rules.h
NO_RULE: Final = 0
RULE_WIDENED_READ: Final = 1
RULE_FOLDED_OFFSET: Final = 2
RULE_HIDDEN_ELEMENT_INDEX: Final = 3
RULE_PICKED_MEMBER: Final = 4
RULE_MOVED_POINTER: Final = 5
RULE_HOISTED_BASE_READ: Final = 6
RULE_MERGED_COPIES: Final = 7
RULE_SHARED_REGISTER: Final = 8
RULE_FOLDED_FUNCTION: Final = 9
RULE_TEMPORARY_IN_PLACE: Final = 10
RULE_SHARED_SLOT: Final = 11
RULE_MOVED_SCOPE: Final = 12
RULE_END_OF_OBJECT: Final = 13
RULE_END_OF_UNNAMED: Final = 14
RULE_PLACEMENT_NEW: Final = 15
RULE_GUESSED_TYPE: Final = 16
RULE_VIRTUAL_BASE: Final = 17
RULE_STRUCT_VIEW: Final = 18
RULE_BYTE_CURSOR: Final = 19
RULE_END_OF_MEMBER: Final = 20
RULE_FLAT_MATRIX: Final = 21
RULE_STRUCT_AS_ARRAY: Final = 22
RULE_ROW_OF_MEMBERS: Final = 23
RULE_FIRST_MEMBER_AS_STRUCT: Final = 24
RULE_POINTER_SLOTS: Final = 25
RULE_TRAILING_ARRAY: Final = 26
RULE_UNION_OVERLAY: Final = 27
RULE_PACKED_NUMBERS: Final = 28
RULE_TEXT_RECORD: Final = 29
RULE_STRIDED_MEMBER: Final = 30
RULE_RUN_OF_MEMBERS: Final = 31
RULE_PARALLEL_COPY: Final = 32
RULE_COMMON_PREFIX: Final = 33
RULE_AGREED_MEMBER: Final = 34
RULE_STRUCT_AS_WORDS: Final = 35
RULE_WORD_ROUTINE: Final = 36
RULE_MASKED_TAIL: Final = 37
RULE_BASE_FIRST: Final = 38
RULE_HEADER_AND_PAYLOAD: Final = 39
RULE_HEADER_BEFORE_POINTER: Final = 40
RULE_SHORT_RECORDS: Final = 41
RULE_FREE_LIST: Final = 42
RULE_SLAB_OF_LINKS: Final = 43
RULE_NUMBERS_AS_ROOM: Final = 44
RULE_STACK_IN_ARRAY: Final = 45
RULE_BIASED_POINTER: Final = 46
RULE_RESTING_POINTER: Final = 47
RULE_MOVED_BY_REALLOC: Final = 48
RULE_ALLOCATOR_HEADER: Final = 49
RULE_WHOLE_ARENA: Final = 50
RULE_ANNOTATED_ALLOCATOR: Final = 51
RULE_LINKER_TABLE: Final = 52
RULE_COUNT: Final = 53

# check/sites.h
CHECK_ACCESS: Final = 0
CHECK_ADDRESS: Final = 1
SAVE_ROOT: Final = 2
SAVE_ROOT_AFTER: Final = 3
DECLARE_TYPE: Final = 4
CONSTRUCT_TYPE: Final = 5
EXTEND_STACK: Final = 6
NOTE_ALLOCA_SIZE: Final = 7
CHECK_ESCAPE: Final = 8
STEP_POINTER: Final = 9
NOTE_LOAD: Final = 10
NOTE_STORE: Final = 11
NOTE_RESULT: Final = 12
PASS_RESULT: Final = 13
NOTE_COPY: Final = 14
SOURCE_UNKNOWN: Final = 0
SOURCE_PARAMETER: Final = 1
SOURCE_NOTED: Final = 2
SOURCE_ESCAPE: Final = 3
SOURCE_VARIABLE: Final = 4
ROOT_IN_ADDRESS: Final = 0
ROOT_IN_REGISTER: Final = 1
ROOT_BESIDE_INDEX: Final = 2
ROOT_IN_SLOT: Final = 3
ROOT_SAVED: Final = 4
ROOT_IS_LOCAL: Final = 5
ROOT_IS_GLOBAL: Final = 6
ROOT_IS_THREAD_LOCAL: Final = 7
SITE_WRITES: Final = 1
SITE_IS_OPTIMIZED: Final = 2
SITE_HAS_RED_ZONE: Final = 4
SITE_INDEXES_TYPE: Final = 8
SITE_NAMES_MEMBER: Final = 16
SITE_IS_TRAILING: Final = 32
SITE_IS_FLEXIBLE: Final = 64
SITE_IS_GUESS: Final = 128
SITE_IS_DOUBTFUL: Final = 256
SITE_CONSTRUCTS: Final = 512
SITE_TYPE_IS_GUESS: Final = 1024
SITE_IS_FOLLOWER: Final = 2048
SITE_HAS_PASSED: Final = 4096
SITE_IS_WALKING: Final = 8192
SITE_IS_VARIABLE: Final = 16384
SITE_MAY_VIEW_BYTES: Final = 32768
SITE_HAS_LOST_ROOT: Final = 65536
SITE_ONLY_TESTS_TYPE: Final = 131072
SITE_TYPE_IS_FROM_USE: Final = 262144
SITE_TESTS_DOWNCAST: Final = 524288
SITE_IS_IN_THREAD: Final = 1048576
SITE_ESCAPES_AS_ARGUMENT: Final = 2097152
SITE_ESCAPES_AS_RESULT: Final = 4194304
SITE_ESCAPES_TO_MEMORY: Final = 8388608
SITE_MAY_DANGLE: Final = 16777216
SITE_ROOT_STARTS_VARIABLE: Final = 33554432
SITE_HAS_BEEN_HELD: Final = 67108864
DROPS_NAMED_MEMBER: Final = 1
DROPS_INDEXED_MEMBER: Final = 2
DROPS_TYPE: Final = 4
DROPS_ROOT: Final = 8

# check/stack_objects.c
FORMULA_LENGTH: Final = 24
FORMULA_END: Final = 0
FORMULA_CONSTANT: Final = 1
FORMULA_REGISTER: Final = 2
FORMULA_LOAD: Final = 3
FORMULA_PLUS: Final = 4
FORMULA_MINUS: Final = 5
FORMULA_TIMES: Final = 6

# check/suspects.h
NO_PROBLEM: Final = 0
TYPE_CONFUSION: Final = 1
TYPE_ABUSE: Final = 2
SUBOBJECT_OVERFLOW: Final = 3
OUT_OF_BOUNDS: Final = 4
USE_AFTER_FREE: Final = 5
USE_AFTER_RETURN: Final = 6
USE_AFTER_SCOPE: Final = 7
DOUBLE_FREE: Final = 8
INVALID_FREE: Final = 9
MISMATCHED_FREE: Final = 10
UNINITIALISED_VALUE: Final = 11
OVERLAPPING_COPY: Final = 12
FORBIDDEN_ACCESS: Final = 13
SCOPE_LANDING: Final = 0
SCOPE_ROOT: Final = 1
SCOPE_CALLERS: Final = 2
SCOPE_SITE: Final = 3
SCOPE_VARIABLE: Final = 4
SCOPE_OBJECT: Final = 5
SCOPE_UNDECIDED: Final = 6
NO_FINDING: Final = -1
REPORTED_DEPTH: Final = 48
WHOLE_STACK: Final = 255

# leaks/interior.h
HEURISTIC_STRING: Final = 1
HEURISTIC_LENGTH: Final = 2
HEURISTIC_NEW_ARRAY: Final = 4
HEURISTIC_SECOND_BASE: Final = 8

# leaks/leaks.h
LEAK_DEFINITE: Final = 0
LEAK_INDIRECT: Final = 1
LEAK_POSSIBLE: Final = 2
LEAK_REACHABLE: Final = 3
LEAK_KIND_COUNT: Final = 4

# requests/request.h
REQUEST_RUNNING_ON_VALGRIND: Final = 4097
REQUEST_DISCARD_TRANSLATIONS: Final = 4098
REQUEST_COUNT_ERRORS: Final = 4609
REQUEST_MALLOCLIKE_BLOCK: Final = 4865
REQUEST_FREELIKE_BLOCK: Final = 4866
REQUEST_CREATE_MEMPOOL: Final = 4867
REQUEST_DESTROY_MEMPOOL: Final = 4868
REQUEST_MEMPOOL_ALLOC: Final = 4869
REQUEST_MEMPOOL_FREE: Final = 4870
REQUEST_MEMPOOL_TRIM: Final = 4871
REQUEST_MOVE_MEMPOOL: Final = 4872
REQUEST_MEMPOOL_CHANGE: Final = 4873
REQUEST_MEMPOOL_EXISTS: Final = 4874
REQUEST_RESIZEINPLACE_BLOCK: Final = 4875
REQUEST_PRINTF: Final = 5123
REQUEST_PRINTF_BACKTRACE: Final = 5124
REQUEST_STACK_REGISTER: Final = 5377
REQUEST_STACK_DEREGISTER: Final = 5378
REQUEST_STACK_CHANGE: Final = 5379
REQUEST_DISABLE_ERROR_REPORTING: Final = 6145
REQUEST_MAKE_MEM_NOACCESS: Final = 1296236544
REQUEST_MAKE_MEM_UNDEFINED: Final = 1296236545
REQUEST_MAKE_MEM_DEFINED: Final = 1296236546
REQUEST_CHECK_MEM_IS_ADDRESSABLE: Final = 1296236548
REQUEST_CHECK_MEM_IS_DEFINED: Final = 1296236549
REQUEST_DO_LEAK_CHECK: Final = 1296236550
REQUEST_COUNT_LEAKS: Final = 1296236551
REQUEST_GET_VBITS: Final = 1296236552
REQUEST_SET_VBITS: Final = 1296236553
REQUEST_MAKE_MEM_DEFINED_IF_ADDRESSABLE: Final = 1296236555
REQUEST_COUNT_LEAK_BLOCKS: Final = 1296236556
REQUEST_ENABLE_ADDR_ERROR_REPORTING_IN_RANGE: Final = 1296236557
REQUEST_DISABLE_ADDR_ERROR_REPORTING_IN_RANGE: Final = 1296236558

# uninit/uses.h
DECIDES_BRANCH: Final = 0
FORMS_ADDRESS: Final = 1
IS_JUMPED_TO: Final = 2
IS_IN_BUFFER: Final = 3
IS_ARGUMENT: Final = 4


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


class Passing(NamedTuple):
    pc: int = 0
    size: int = 0
    is_tail_call: int = 0
    is_direct: int = 0
    argument_register: int = NO_REGISTER
    source_kind: int = 0
    source: int = 0


class CodeHeader(NamedTuple):
    mode: int = 0
    bias: int = 0
    origin: int = 0
    range_count: int = 0
    type_count: int = 0
    passings_size: int = 0
    rows_size: int = 0


class FrameRow(NamedTuple):
    pc: int = 0
    size: int = 0
    cfa_register: int = 0
    cfa_offset: int = 0
    cfa_is_indirect: int = 0
    is_outermost: int = 0
    is_signal_frame: int = 0
    rbp_offset: int = 0
    rbp_is_saved_from_rbp: int = 0
    return_register: int = 0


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
    outer_low: int = 0
    outer_high: int = 0
    source_kind: int = 0
    source: int = 0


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
    standing: int = 0
    left_at: int = 0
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
