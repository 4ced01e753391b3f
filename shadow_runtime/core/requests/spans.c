#include "requests/spans.h"

void spans_add(struct ranges *spans, uint64_t low, uint64_t high) {
    if (low >= high || spans_cover(spans, low, high)) return;
    const struct range *before = ranges_find(spans, low - 1), *after = ranges_find(spans, high);
    ranges_add(spans, before ? before->low : low, after ? after->high : high, 0);
}

void spans_remove(struct ranges *spans, uint64_t low, uint64_t high) {
    for (struct range *span; low < high && (span = ranges_overlapping(spans, low, high));) {
        uint64_t end = span->high;
        /* A range that shrinks keeps its place in the tree. */
        if (span->low < low)
            span->high = low, ranges_add(spans, high, end, 0);
        else if (end > high)
            span->low = high;
        else
            ranges_remove(spans, span->low, end);
    }
}

bool spans_cover(const struct ranges *spans, uint64_t low, uint64_t high) {
    const struct range *span = ranges_find(spans, low);
    return span && high <= span->high;
}

uint64_t spans_first(const struct ranges *spans, uint64_t low, uint64_t high) {
    const struct range *span = low < high ? ranges_overlapping(spans, low, high) : NULL;
    return span ? MAX(span->low, low) : high;
}
