#pragma once

#include "calls/hooks.h"

/* Returns true if it has done the function's work. */
bool heap_query_enter(const struct call *call);
/* Fills a new block, if mallopt(M_PERTURB) has asked for that. */
void heap_perturb(uint64_t address, uint64_t size);
