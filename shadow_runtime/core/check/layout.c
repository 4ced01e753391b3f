#include "check/layout.h"

#include "check/heap.h"
#include "check/questions.h"
#include "table.h"

enum { MOST_FOLDS = 16, OFFSET_BITS = 24 };

static const uint64_t ENDLESS = UINT64_C(1) << 60; /* where a trailing array ends */

struct array {
    uint64_t offset, size, element_size, element_type;
};

struct type {
    uint64_t size, is_flexible, array_count;
    struct array arrays[]; /* those at any depth of members, but not those inside other arrays */
};

static const struct type *types[1 << TYPE_BITS];
static struct table entries;

static NOINLINE const struct type *learn_type(uint32_t id) {
    static const struct type unknown = {.size = 1};
    struct answer answer = ASK(ASK_TYPE, id);
    return answer.size < sizeof unknown ? &unknown : (types[id] = copy_of(answer.words, answer.size));
}

static inline const struct type *type_of(uint32_t id) {
    return likely(types[id]) ? types[id] : learn_type(id);
}

uint64_t type_size(uint32_t type) { return type_of(type)->size; }
bool type_is_flexible(uint32_t type) { return type_of(type)->is_flexible; }

/* All elements of an array after the first are alike, so an offset in one moves to the second. That keeps the
 * table small however large the arrays are. */
struct fold {
    uint64_t low, high, distance; /* the second element, and how far the offset moved */
};

static inline uint64_t fold(uint64_t *offset, uint64_t start, uint64_t element_size, struct fold **folds) {
    uint64_t within = *offset - start;
    if (within < element_size) return start;
    start += element_size;
    if (within >= 2 * element_size) {
        uint64_t distance = within - within % element_size - element_size;
        *(*folds)++ = (struct fold){start, start + element_size, distance};
        *offset -= distance;
    }
    return start;
}

static NOINLINE const struct layout *learn_entry(uint64_t key, const uint64_t arguments[5]) {
    static const struct layout anything = {.flags = LAYOUT_MATCHES | LAYOUT_IS_WIDE | LAYOUT_IS_OPEN_ENDED};
    struct answer answer = arguments[2] >> OFFSET_BITS ? (struct answer){0} : ask(ASK_LAYOUT, arguments, 5);
    if (answer.size != 7 * 8) return &anything;
    const int64_t *word = answer.words;
    struct layout *entry = copy_of(
        &(struct layout){word[0], word[1], word[2], word[3], word[4], word[5], word[6]}, sizeof *entry);
    table_set(&entries, key, (uintptr_t)entry);
    return entry;
}

static inline uint64_t fold_all(uint32_t dynamic_type, bool is_repeated, uint64_t offset, bool is_backward,
                                struct fold *folds, struct fold **end) {
    struct fold *last = folds;
    const struct type *type = type_of(dynamic_type);
    offset -= is_backward;
    uint64_t start = is_repeated && !type->is_flexible ? fold(&offset, 0, type->size, &last) : 0;
    for (size_t i = 0; i < type->array_count && last < folds + MOST_FOLDS;) {
        const struct array *array = &type->arrays[i++];
        if (offset - start - array->offset >= array->size) continue;
        start += array->offset;
        /* The end of an array is also that of whatever the array ends, which no other element's is. */
        if (is_backward && offset - start == array->size - 1)
            start += array->size - array->element_size;
        else
            start = fold(&offset, start, array->element_size, &last);
        type = type_of(array->element_type), i = 0;
    }
    *end = last;
    return offset + is_backward;
}

uint64_t layout_fold(uint32_t dynamic_type, bool is_repeated, uint64_t offset) {
    struct fold folds[MOST_FOLDS], *end;
    return fold_all(dynamic_type, is_repeated, offset, false, folds, &end);
}

static inline void unfold(uint64_t *low, uint64_t *high, const struct fold *folds, const struct fold *end) {
    uint64_t distance = 0;
    for (const struct fold *each = folds; each < end; each++)
        if (each->low <= *low && (*high >= ENDLESS ? *low + 1 : *high) <= each->high)
            distance += each->distance;
    *low += distance, *high += distance;
}

struct layout layout_find(uint32_t dynamic_type, bool is_repeated, uint64_t offset, bool is_backward,
                          uint32_t static_type) {
    struct fold folds[MOST_FOLDS], *end;
    is_backward &= offset > 0;
    offset = fold_all(dynamic_type, is_repeated, offset, is_backward, folds, &end);
    uint64_t key = (((offset << TYPE_BITS | dynamic_type) << TYPE_BITS | static_type) << 1 | is_repeated)
                       << 1 |
                   is_backward;
    const struct layout *entry = offset >> OFFSET_BITS ? NULL : table_pointer(&entries, key);
    struct layout layout = *(
        entry ?: learn_entry(key, (uint64_t[]){dynamic_type, is_repeated, offset, is_backward, static_type}));
    unfold(&layout.low, &layout.high, folds, end);
    if (unlikely(layout.strict_high)) unfold(&layout.strict_low, &layout.strict_high, folds, end);
    return layout;
}
