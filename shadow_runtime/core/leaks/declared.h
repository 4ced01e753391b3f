/* The objects that client requests have declared, as a search for leaks sees them. */
#pragma once

#include "check/heap.h"

struct declared {
    /* By address: those that are live, and those that are freed and forbidden, which may hold stale pointers.
     */
    struct block *objects;
    size_t count;
};

static inline uint64_t end_of(struct block block) { return block.address + block.record->meta.size; }

/* The caller frees `objects`. Those on the stack are left out, as they go with their frames. */
struct declared declared_list(void);
/* The first object that ends after the address, or `count`. */
size_t declared_index(const struct declared *declared, uint64_t address);
/* The first live one that ends after the address. Its record is NULL if there is none. */
struct block declared_next_live(const struct declared *declared, uint64_t address);
/* The live one that holds the address. A pointer to its end is often the allocator's, and does not count. */
struct block declared_live_at(const struct declared *declared, uint64_t address);
/* Whether live objects have been cut from the heap block. Then they can leak, and it cannot. */
bool declared_is_arena(const struct declared *declared, struct block block);
