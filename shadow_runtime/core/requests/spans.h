/* A set of addresses, kept as ranges that neither overlap nor touch. */
#pragma once

#include "ranges.h"

void spans_add(struct ranges *spans, uint64_t low, uint64_t high);
void spans_remove(struct ranges *spans, uint64_t low, uint64_t high);
bool spans_cover(const struct ranges *spans, uint64_t low, uint64_t high);
/* The lowest address from `low` on that is in the set, or `high` if none comes before that. */
uint64_t spans_first(const struct ranges *spans, uint64_t low, uint64_t high);
