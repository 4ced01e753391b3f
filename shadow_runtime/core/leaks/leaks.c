#include "leaks/leaks.h"

#include "check/heap.h"
#include "table.h"

#include <fcntl.h>

enum mark { UNSEEN, REACHABLE, DIRECT, INDIRECT };

struct search {
    uint8_t *marks[REGION_COUNT]; /* one for each slot */
    uint64_t *pending;            /* the blocks that are yet to be scanned */
    size_t pending_count, pending_capacity;
    uint64_t leader; /* the leaked block from which the others are being found, or 0 */
    int step;        /* between the words that are read */
    int page_map;
};

#define FOR_EACH_LIVE(block)                                                                                 \
    for (struct block block = heap_next_live(HEAP_START); block.record;                                      \
         block = heap_next_live(block.address + 1))

static uint8_t *mark_of(struct search *search, struct block block) {
    int region = ((block.address - 1) >> REGION_BITS) % REGION_COUNT;
    return &search->marks[region][block.record - (struct record *)host(size_classes[region].records)];
}

static void push(struct search *search, uint64_t address) {
    if (search->pending_count == search->pending_capacity) {
        search->pending_capacity = 2 * search->pending_capacity + 256;
        search->pending = must_have(realloc(search->pending, search->pending_capacity * sizeof address));
    }
    search->pending[search->pending_count++] = address;
}

/* The byte before any pointer to a block, even one to its start or past its end, is in the block's slot. */
static struct block block_for(uint64_t pointer) { return heap_find(pointer - 1); }

static void follow(struct search *search, uint64_t pointer, bool may_be_interior) {
    struct block block = block_for(pointer);
    if (!block.record || block.record->meta.is_freed) return;
    if (pointer - block.address > (may_be_interior ? (uint64_t)block.record->meta.size : 0)) return;
    uint8_t *mark = mark_of(search, block);
    if (*mark == UNSEEN) {
        *mark = search->leader ? INDIRECT : REACHABLE;
        push(search, block.address);
    } else if (*mark == DIRECT && block.address != search->leader) {
        *mark = INDIRECT;
    }
}

/* `bytes` is aligned. */
static void scan_bytes(struct search *search, const uint8_t *bytes, uint64_t size) {
    for (uint64_t at = 0, step = search->step; at + 8 <= size; at += step) {
        uint64_t word = load_word(bytes + at);
        if (in_heap(word - 1)) follow(search, word, at % 8 == 0);
    }
}

static void scan_readable(struct search *search, uint64_t start, uint64_t end) {
    while (start < end) {
        uint64_t size = memory_accessible(start, end - start, PROT_READ);
        if (size) scan_bytes(search, host(start), size);
        start = ((start + size) & -PAGE) + PAGE;
    }
}

/* A program may reserve far more than it uses, so the pages that it never touched are passed over. Shared
 * pages may hold data without being in this process's page table, and are passed over only in huge mappings.
 */
static void scan(struct search *search, uint64_t start, uint64_t end) {
    enum { LARGE_PRIVATE = 1 << 18, LARGE_SHARED = 1 << 28, PRESENT_OR_SWAPPED_SHIFT = 62 };
    if (end - start >= LARGE_PRIVATE &&
        (end - start >= LARGE_SHARED || !memory_accessible(start, 1, PAGE_SHARED))) {
        uint64_t entries[4096];
        for (uint64_t page = start & -PAGE; page < end;) {
            size_t wanted = MIN(COUNT_OF(entries), (end - page + PAGE - 1) / PAGE);
            ssize_t size = pread(search->page_map, entries, 8 * wanted, (uintptr_t)host(page) / PAGE * 8);
            if (size < 8) break;
            for (ssize_t i = 0; i < size / 8; i++, page += PAGE)
                if (!(entries[i] >> PRESENT_OR_SWAPPED_SHIFT)) {
                    scan_readable(search, start, page);
                    start = page + PAGE;
                }
        }
    }
    scan_readable(search, start, end);
}

static void scan_pending(struct search *search) {
    while (search->pending_count) {
        uint64_t address = search->pending[--search->pending_count];
        scan(search, address, address + block_for(address).record->meta.size);
    }
}

static void scan_roots(struct search *search, const struct roots *roots) {
    scan_bytes(search, roots->words, roots->words_size);
    for (size_t i = 0; i < roots->span_count; i++)
        scan(search, roots->spans[i].start & -8, MIN(roots->spans[i].end, HEAP_START));
    scan_pending(search);
}

static bool has_unseen_block(struct search *search) {
    FOR_EACH_LIVE(block) {
        if (*mark_of(search, block) == UNSEEN) return true;
    }
    return false;
}

/* Returns whether any block is left. */
static bool mark_reachable(struct search *search, const struct roots *roots) {
    search->step = 8;
    scan_roots(search, roots);
    if (!has_unseen_block(search)) return false;
    /* Only a packed struct holds an unaligned pointer, so the slower scan is left until it could matter. */
    search->step = 1;
    FOR_EACH_LIVE(block) {
        if (*mark_of(search, block) == REACHABLE) push(search, block.address);
    }
    scan_roots(search, roots);
    return has_unseen_block(search);
}

/* One block of each cycle stays direct, unless another leaked block leads to it. */
static void mark_leaked(struct search *search) {
    search->step = 8;
    FOR_EACH_LIVE(block) {
        if (*mark_of(search, block) != UNSEEN) continue;
        *mark_of(search, block) = DIRECT;
        push(search, search->leader = block.address);
        scan_pending(search);
    }
}

static struct leak_group *group_leaked(struct search *search, size_t *count) {
    struct leak_group *groups = NULL;
    struct table numbers = {0};
    FOR_EACH_LIVE(block) {
        enum mark mark = *mark_of(search, block);
        if (mark == REACHABLE) continue;
        uint64_t key = (uint64_t)block.record->allocation_stack << 32 | block.record->meta.type;
        uint64_t number = table_get(&numbers, key);
        if (!number) {
            groups = grown(groups, *count, sizeof *groups);
            groups[*count] = (struct leak_group){.example = block.address};
            table_set(&numbers, key, number = ++*count);
        }
        groups[number - 1].count++;
        groups[number - 1].bytes += block.record->meta.size;
        groups[number - 1].direct_count += mark == DIRECT;
    }
    table_deinit(&numbers);
    return groups;
}

struct leak_group *leaks_find(const struct roots *roots, size_t *group_count) {
    struct search search = {.page_map = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC)};
    for (int region = 0; region < REGION_COUNT; region++)
        search.marks[region] = allocate_zeroed(size_classes[region].slot_count);
    struct leak_group *groups = NULL;
    *group_count = 0;
    if (mark_reachable(&search, roots)) {
        mark_leaked(&search);
        groups = group_leaked(&search, group_count);
    }
    for (int region = 0; region < REGION_COUNT; region++) free(search.marks[region]);
    free(search.pending);
    if (search.page_map >= 0) close(search.page_map);
    return groups;
}
