/* Finds the heap blocks that no chain of pointers leads to, in time linear in the memory that is in use.
 *
 * Any aligned word from a block's start to its end counts as a pointer to it, and an unaligned one if it is
 * the start. Not handled: pointers that are disguised, as by XOR or by a tag in their high bits. */
#pragma once

#include "base.h"

struct span {
    uint64_t start, end;
};

struct roots {
    const struct span *spans;
    size_t span_count;
    const uint8_t *words; /* values that are not in the guest's memory */
    size_t words_size;
};

/* The leaked blocks that have one allocation stack and one type. */
struct leak_group {
    uint64_t example; /* the address of one of them */
    uint64_t count, bytes;
    uint64_t direct_count; /* freeing what these point to would free all leaked blocks */
};

/* The caller frees the result. */
struct leak_group *leaks_find(const struct roots *roots, size_t *group_count);
