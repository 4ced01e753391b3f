/* Edge coverage: a hit counter for each way out of each branch, and for each target of an indirect one.
 *
 * An edge's id depends only on the places that it joins, so it is the same in every process. Counters are
 * dense and never collide, and forked children share them. Not counted: returns, `loop` and `jrcxz`. */
#pragma once

#include "base.h"

/* A number for the code at `address` that does not depend on where it is loaded; zero to leave it out. */
typedef uint64_t coverage_locator(uint64_t address);

/* Affects only the code that is translated from now on. */
bool coverage_init(coverage_locator *locate);
/* To be called when an address may have come to hold other code. */
void coverage_forget_targets(void);

/* Gives the edges that were hit since the last call, and clears their counters. The arrays are valid until
 * the next call. */
size_t coverage_take(const uint64_t **ids, const uint8_t **hits);
