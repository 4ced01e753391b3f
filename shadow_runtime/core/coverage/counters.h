/* Sets of one-byte counters, found by id. They are dense and never collide, and forked children share them.
 */
#pragma once

#include "base.h"

struct counters;

/* The counters that were not zero. The arrays are valid until the next `counters_take`. */
struct counts {
    size_t length;
    const uint64_t *ids;
    const uint8_t *values;
};

/* Zeroed memory that costs nothing until it is touched. `sharing` is MAP_SHARED or MAP_PRIVATE. */
void *reserve_untouched(size_t size, int sharing);

/* NULL if there is no room. */
struct counters *counters_new(void);
/* The id depends only on the two numbers. The counter's address never changes. */
uint8_t *counter_of(struct counters *set, uint64_t first, uint64_t second);
/* Also clears the counters. `set` may be NULL. */
struct counts counters_take(struct counters *set);
