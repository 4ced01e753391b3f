/* The rules that excuse an access which fails its check. emusan/_rules/table.py describes each. */
#pragma once

#include "base.h"

SHARED enum rule {
    NO_RULE,
    RULE_WIDENED_READ,
    RULE_FOLDED_OFFSET,
    RULE_HIDDEN_ELEMENT_INDEX,
    RULE_PICKED_MEMBER,
    RULE_MOVED_POINTER,
    RULE_HOISTED_BASE_READ,
    RULE_MERGED_COPIES,
    RULE_SHARED_REGISTER,
    RULE_FOLDED_FUNCTION,
    RULE_TEMPORARY_IN_PLACE,
    RULE_SHARED_SLOT,
    RULE_MOVED_SCOPE,
    RULE_END_OF_OBJECT,
    RULE_END_OF_UNNAMED,
    RULE_PLACEMENT_NEW,
    RULE_GUESSED_TYPE,
    RULE_VIRTUAL_BASE,
    RULE_STRUCT_VIEW,
    RULE_BYTE_CURSOR,
    RULE_END_OF_MEMBER,
    RULE_FLAT_MATRIX,
    RULE_STRUCT_AS_ARRAY,
    RULE_ROW_OF_MEMBERS,
    RULE_FIRST_MEMBER_AS_STRUCT,
    RULE_POINTER_SLOTS,
    RULE_TRAILING_ARRAY,
    RULE_UNION_OVERLAY,
    RULE_PACKED_NUMBERS,
    RULE_TEXT_RECORD,
    RULE_STRIDED_MEMBER,
    RULE_RUN_OF_MEMBERS,
    RULE_PARALLEL_COPY,
    RULE_COMMON_PREFIX,
    RULE_AGREED_MEMBER,
    RULE_STRUCT_AS_WORDS,
    RULE_WORD_ROUTINE,
    RULE_MASKED_TAIL,
    RULE_BASE_FIRST,
    RULE_HEADER_AND_PAYLOAD,
    RULE_HEADER_BEFORE_POINTER,
    RULE_SHORT_RECORDS,
    RULE_FREE_LIST,
    RULE_SLAB_OF_LINKS,
    RULE_NUMBERS_AS_ROOM,
    RULE_STACK_IN_ARRAY,
    RULE_BIASED_POINTER,
    RULE_RESTING_POINTER,
    RULE_MOVED_BY_REALLOC,
    RULE_ALLOCATOR_HEADER,
    RULE_WHOLE_ARENA,
    RULE_ANNOTATED_ALLOCATOR,
    RULE_LINKER_TABLE,
    RULE_COUNT,
};
_Static_assert(RULE_COUNT <= 64, "a set of rules is one word");

extern uint64_t rules_in_force;
/* The last rule that changed the outcome of the check that is being made. */
extern enum rule rule_applied;

static inline bool is_in_force(enum rule rule) { return rules_in_force >> rule & 1; }

/* To be asked last, once the rule's evidence has been found, as in `is_odd(access) && applies(RULE_ODD)`. */
static inline bool applies(enum rule rule) {
    if (is_in_force(rule)) rule_applied = rule;
    return is_in_force(rule);
}
