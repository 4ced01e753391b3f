/* A set of address ranges that do not overlap, each with a value. A range stays where it is in memory
 * until it is removed. */
#pragma once

#include "base.h"

struct range {
    uint64_t low, high, value;
    uint64_t more; /* for a value of two words */
};

struct ranges {
    struct range_node *tree;
};

struct range *ranges_find(const struct ranges *ranges, uint64_t address);
/* The lowest that overlaps. */
struct range *ranges_overlapping(const struct ranges *ranges, uint64_t low, uint64_t high);
/* Both drop every range that overlaps the one given. */
struct range *ranges_add(struct ranges *ranges, uint64_t low, uint64_t high, uint64_t value);
void ranges_remove(struct ranges *ranges, uint64_t low, uint64_t high);
void ranges_copy(struct ranges *to, const struct ranges *from);
void ranges_deinit(struct ranges *ranges);
