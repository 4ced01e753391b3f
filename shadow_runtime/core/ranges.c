#include "ranges.h"

#include <search.h>

static int compare(const void *left, const void *right) {
    const struct range *a = left, *b = right;
    return a->high <= b->low ? -1 : b->high <= a->low;
}

struct range *ranges_overlapping(const struct ranges *ranges, uint64_t low, uint64_t high) {
    struct range **node = tfind(&(struct range){.low = low, .high = high}, &ranges->tree, compare);
    return node ? *node : NULL;
}

struct range *ranges_find(const struct ranges *ranges, uint64_t address) {
    return address == UINT64_MAX ? NULL : ranges_overlapping(ranges, address, address + 1);
}

void ranges_remove(struct ranges *ranges, uint64_t low, uint64_t high) {
    for (struct range *range; low < high && (range = ranges_overlapping(ranges, low, high)); free(range))
        tdelete(range, &ranges->tree, compare);
}

struct range *ranges_add(struct ranges *ranges, uint64_t low, uint64_t high, uint64_t value) {
    if (low >= high) return NULL;
    ranges_remove(ranges, low, high);
    struct range *range = must_have(malloc(sizeof *range));
    *range = (struct range){low, high, value, 0};
    must_have(tsearch(range, &ranges->tree, compare));
    return range;
}

static void copy_node(const void *node, VISIT visit, void *to) {
    const struct range *range = *(struct range *const *)node;
    if (visit == postorder || visit == leaf) *ranges_add(to, range->low, range->high, 0) = *range;
}

void ranges_copy(struct ranges *to, const struct ranges *from) {
    ranges_deinit(to);
    twalk_r(from->tree, copy_node, to);
}

void ranges_deinit(struct ranges *ranges) {
    tdestroy(ranges->tree, free);
    ranges->tree = NULL;
}
