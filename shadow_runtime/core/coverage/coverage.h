/* Edge coverage: a hit counter for each way out of each branch, and for each target of an indirect one.
 *
 * An edge's id depends only on the places that it joins, so it is the same in every process.
 * Not counted: returns, `loop` and `jrcxz`. */
#pragma once

#include "coverage/counters.h"

/* A number for the code at `address` that does not depend on where it is loaded; zero to leave it out. */
typedef uint64_t coverage_locator(uint64_t address);

/* Affects only the code that is translated from now on. */
bool coverage_init(coverage_locator *locate);
/* The locator's number for code or data in a file, which is asked only once for each page. */
uint64_t coverage_place(uint64_t address);
/* To be called when an address may have come to hold other code. */
void coverage_forget_targets(void);

/* The edges that were hit since the last call, and how often. */
struct counts coverage_take(void);
