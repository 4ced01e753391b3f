/* Sorts the live heap blocks by how the program can reach them, in time linear in the memory that is in use.
 *
 * Any aligned word from a block's start to its end counts as a pointer to it, and an unaligned one if it is
 * the start. A word that was never set does not. Not handled: pointers that are disguised, as by XOR or by a
 * tag in their high bits. */
#pragma once

#include "base.h"

/* Memcheck's four kinds. */
SHARED enum leak_kind {
    LEAK_DEFINITE,  /* no pointer leads to it; of a lost cycle, one block */
    LEAK_INDIRECT,  /* only lost blocks lead to it */
    LEAK_POSSIBLE,  /* every way to it takes a pointer into the middle of some block */
    LEAK_REACHABLE, /* pointers to the starts of blocks lead to it */
    LEAK_KIND_COUNT,
};

struct span {
    uint64_t start, end;
};

struct leak_query {
    const struct span *spans; /* the memory from which the search starts */
    size_t span_count;
    const uint8_t *words; /* and values that are not in the guest's memory */
    size_t words_size;
    const uint64_t *excused_stacks; /* and the blocks that were allocated at these */
    size_t excused_count;
    uint64_t heuristics; /* see interior.h */
    bool wants_all;      /* the groups without a lost block too */
};

/* The blocks that have one allocation stack and one type. */
struct leak_group {
    uint64_t example; /* the address of one of them */
    uint64_t stack;
    uint64_t bytes_behind; /* of the indirectly lost blocks that its definitely lost ones lead to */
    uint64_t counts[LEAK_KIND_COUNT], bytes[LEAK_KIND_COUNT];
};

/* The caller frees the result. */
struct leak_group *leaks_find(const struct leak_query *query, size_t *group_count);
