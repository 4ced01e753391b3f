/* A treap, whose priorities are hashes of the addresses. libc's tsearch calls a function for each comparison,
 * and cannot give the lowest of several matches. */
#include "ranges.h"

#include "table.h"

struct range_node {
    struct range range;
    struct range_node *before, *after;
    uint64_t priority;
};

struct range *ranges_overlapping(const struct ranges *ranges, uint64_t low, uint64_t high) {
    struct range_node *found = NULL;
    for (struct range_node *node = ranges->tree; node;) {
        if (node->range.high <= low) {
            node = node->after;
            continue;
        }
        found = node;
        node = node->range.low <= low ? NULL : node->before;
    }
    return found && found->range.low < high ? &found->range : NULL;
}

struct range *ranges_find(const struct ranges *ranges, uint64_t address) {
    return ranges_overlapping(ranges, address, address + 1);
}

static struct range_node **link_towards(struct range_node *node, uint64_t address) {
    return address < node->range.low ? &node->before : &node->after;
}

static void unlink_node(struct ranges *ranges, struct range_node *node) {
    struct range_node **link = &ranges->tree, *before = node->before, *after = node->after;
    while (*link != node) link = link_towards(*link, node->range.low);
    while (before && after)
        if (before->priority > after->priority)
            *link = before, link = &before->after, before = before->after;
        else
            *link = after, link = &after->before, after = after->before;
    *link = before ?: after;
}

void ranges_remove(struct ranges *ranges, uint64_t low, uint64_t high) {
    for (struct range *range; low < high && (range = ranges_overlapping(ranges, low, high)); free(range))
        low = range->high, unlink_node(ranges, (struct range_node *)range);
}

struct range *ranges_add(struct ranges *ranges, uint64_t low, uint64_t high, uint64_t value) {
    if (low >= high) return NULL;
    ranges_remove(ranges, low, high);
    struct range_node *node = must_have(malloc(sizeof *node)), **link = &ranges->tree;
    *node = (struct range_node){{low, high, value, 0}, .priority = mix(mix(0, low), high)};
    while (*link && (*link)->priority > node->priority) link = link_towards(*link, low);
    struct range_node **before = &node->before, **after = &node->after;
    for (struct range_node *rest = *link; rest;)
        if (rest->range.low < low)
            *before = rest, before = &rest->after, rest = rest->after;
        else
            *after = rest, after = &rest->before, rest = rest->before;
    *before = *after = NULL, *link = node;
    return &node->range;
}

static struct range_node *copy_tree(const struct range_node *node) {
    if (!node) return NULL;
    struct range_node *copy = must_have(malloc(sizeof *copy));
    *copy = (struct range_node){node->range, copy_tree(node->before), copy_tree(node->after), node->priority};
    return copy;
}

static void free_tree(struct range_node *node) {
    if (node) free_tree(node->before), free_tree(node->after), free(node);
}

void ranges_copy(struct ranges *to, const struct ranges *from) {
    free_tree(to->tree);
    to->tree = copy_tree(from->tree);
}

void ranges_deinit(struct ranges *ranges) {
    free_tree(ranges->tree);
    ranges->tree = NULL;
}
