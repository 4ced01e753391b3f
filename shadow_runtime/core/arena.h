/* Memory for the small records that checks read all the time, and that are never freed.
 *
 * They lie side by side in the order of their first use, which spares the processor's caches, and among the
 * core's static data, which generated code reaches with one instruction. */
#pragma once

#include "base.h"

enum { CACHE_LINE = 64 };

/* Zeroed. `alignment` is a power of two, and at most CACHE_LINE. */
void *arena_allocate(size_t size, size_t alignment);
