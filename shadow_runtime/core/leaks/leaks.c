#include "leaks/leaks.h"

#include "leaks/declared.h"
#include "leaks/interior.h"
#include "table.h"
#include "uninit/uninit.h"

#include <fcntl.h>

/* A block's mark only ever rises. */
enum mark { UNSEEN, DIRECT, INDIRECT, POSSIBLE, REACHABLE };

struct search {
    const struct leak_query *query;
    uint8_t *marks[REGION_COUNT]; /* one for each slot */
    struct declared declared;
    uint8_t *declared_marks;
    struct block *pending; /* the blocks that are yet to be scanned */
    size_t pending_count, pending_capacity;
    enum mark source;          /* of the memory that is being scanned */
    uint64_t leader;           /* the leaked block from which the others are being found, or 0 */
    struct table bytes_behind; /* by leader */
    int step;                  /* between the words that are read */
    int page_map;
};

/* The heap's blocks, without the arenas, and then the declared objects. */
static struct block next_live(const struct search *search, struct block block) {
    if (block.record && block.record->meta.family == FAMILY_CUSTOM)
        return declared_next_live(&search->declared, end_of(block));
    do block = heap_next_live(block.record ? block.address + 1 : HEAP_START);
    while (block.record && declared_is_arena(&search->declared, block));
    return block.record ? block : declared_next_live(&search->declared, 0);
}

#define FOR_EACH_LIVE(block) for (struct block block = {0}; (block = next_live(search, block)).record;)

static uint8_t *mark_of(struct search *search, struct block block) {
    if (unlikely(block.record->meta.family == FAMILY_CUSTOM))
        return &search->declared_marks[declared_index(&search->declared, block.address)];
    int region = ((block.address - 1) >> REGION_BITS) % REGION_COUNT;
    return &search->marks[region][block.record - (struct record *)host(size_classes[region].records)];
}

static void push(struct search *search, struct block block) {
    if (search->pending_count == search->pending_capacity) {
        search->pending_capacity = 2 * search->pending_capacity + 256;
        search->pending = must_have(realloc(search->pending, search->pending_capacity * sizeof block));
    }
    search->pending[search->pending_count++] = block;
}

/* The byte before any pointer to a block, even one to its start or past its end, is in the block's slot. */
static struct block block_for(const struct search *search, uint64_t pointer) {
    struct block block =
        unlikely(search->declared.count) ? declared_live_at(&search->declared, pointer) : (struct block){0};
    return block.record || !in_heap(pointer - 1) ? block : heap_find(pointer - 1);
}

static void follow_from_live(struct search *search, struct block block, uint64_t pointer) {
    uint8_t *mark = mark_of(search, block);
    if (*mark >= search->source) return;
    bool is_sure =
        search->source == REACHABLE &&
        (pointer == block.address || interior_pointer_owns(block, pointer, search->query->heuristics));
    if (!is_sure && *mark == POSSIBLE) return;
    *mark = is_sure ? REACHABLE : POSSIBLE;
    push(search, block);
}

static void follow_from_lost(struct search *search, struct block block) {
    uint8_t *mark = mark_of(search, block);
    if (*mark > DIRECT || block.address == search->leader) return;
    if (*mark == UNSEEN) push(search, block);
    *mark = INDIRECT;
    struct table *behind = &search->bytes_behind;
    uint64_t gained = block.record->meta.size + table_get(behind, block.address);
    table_set(behind, search->leader, table_get(behind, search->leader) + gained);
}

/* `bytes` is aligned. `address` is theirs in the guest, or 0. */
static void scan_bytes(struct search *search, const uint8_t *bytes, uint64_t size, uint64_t address) {
    for (uint64_t at = 0, step = search->step; at + 8 <= size; at += step) {
        uint64_t pointer = load_word(bytes + at);
        struct block block = block_for(search, pointer);
        if (!block.record || block.record->meta.is_freed) continue;
        if (pointer - block.address > (at % 8 ? 0 : (uint64_t)block.record->meta.size)) continue;
        if (address && uninit_is_on() && uninit_first_unset(address + at, 8) < 8) continue;
        if (search->leader)
            follow_from_lost(search, block);
        else
            follow_from_live(search, block, pointer);
    }
}

static void scan_readable(struct search *search, uint64_t start, uint64_t end) {
    while (start < end) {
        uint64_t size = memory_accessible(start, end - start, PROT_READ);
        if (size) scan_bytes(search, host(start), size, start);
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

/* A declared object is a block of its own, and no part of the memory around it. */
static void scan_around_objects(struct search *search, uint64_t start, uint64_t end) {
    const struct declared *declared = &search->declared;
    for (size_t i = declared_index(declared, start);
         i < declared->count && declared->objects[i].address < end; i++) {
        if (start < declared->objects[i].address) scan(search, start, declared->objects[i].address);
        start = (end_of(declared->objects[i]) + 7) & -8;
    }
    if (start < end) scan(search, start, end);
}

static void scan_pending(struct search *search) {
    while (search->pending_count) {
        struct block block = search->pending[--search->pending_count];
        search->source = *mark_of(search, block);
        (block.record->meta.family == FAMILY_CUSTOM ? scan : scan_around_objects)(search, block.address,
                                                                                  end_of(block));
    }
}

static void scan_roots(struct search *search) {
    const struct leak_query *query = search->query;
    search->source = REACHABLE;
    scan_bytes(search, query->words, query->words_size, 0);
    for (size_t i = 0; i < query->span_count; i++)
        scan_around_objects(search, query->spans[i].start & -8, MIN(query->spans[i].end, HEAP_START));
    scan_pending(search);
}

/* What an arena holds besides its objects is the allocator's, and counts as a root. */
static void mark_arenas(struct search *search) {
    for (struct block block = heap_next_live(HEAP_START); block.record;
         block = heap_next_live(block.address + 1))
        if (declared_is_arena(&search->declared, block))
            *mark_of(search, block) = REACHABLE, push(search, block);
}

static void mark_excused(struct search *search) {
    struct table stacks = {0};
    for (size_t i = 0; i < search->query->excused_count; i++)
        table_set(&stacks, search->query->excused_stacks[i], true);
    FOR_EACH_LIVE(block) {
        if (!table_get(&stacks, block.record->allocation_stack)) continue;
        *mark_of(search, block) = REACHABLE;
        push(search, block);
    }
    table_deinit(&stacks);
}

static bool has_unseen_block(struct search *search) {
    FOR_EACH_LIVE(block) {
        if (*mark_of(search, block) == UNSEEN) return true;
    }
    return false;
}

/* Returns whether any block is left. */
static bool mark_reachable(struct search *search) {
    search->step = 8;
    if (search->declared.count) mark_arenas(search);
    if (search->query->excused_count) mark_excused(search);
    scan_roots(search);
    if (!has_unseen_block(search)) return false;
    /* Only a packed struct holds an unaligned pointer, so the slower scan is left until it could matter. */
    search->step = 1;
    FOR_EACH_LIVE(block) {
        if (*mark_of(search, block) != UNSEEN) push(search, block);
    }
    scan_roots(search);
    return has_unseen_block(search);
}

/* One block of each cycle stays direct, unless another leaked block leads to it. */
static void mark_leaked(struct search *search) {
    search->step = 8;
    FOR_EACH_LIVE(block) {
        if (*mark_of(search, block) != UNSEEN) continue;
        *mark_of(search, block) = DIRECT;
        search->leader = block.address, push(search, block);
        scan_pending(search);
    }
}

static struct leak_group *group_blocks(struct search *search, size_t *count) {
    static const enum leak_kind kinds[] = {[DIRECT] = LEAK_DEFINITE,
                                           [INDIRECT] = LEAK_INDIRECT,
                                           [POSSIBLE] = LEAK_POSSIBLE,
                                           [REACHABLE] = LEAK_REACHABLE};
    struct leak_group *groups = NULL;
    struct table numbers = {0};
    FOR_EACH_LIVE(block) {
        enum mark mark = *mark_of(search, block);
        if (mark >= POSSIBLE && !search->query->wants_all) continue;
        uint64_t key = (uint64_t)block.record->allocation_stack << 32 | block.record->meta.type;
        uint64_t number = table_get(&numbers, key);
        if (!number) {
            groups = grown(groups, *count, sizeof *groups);
            groups[*count] =
                (struct leak_group){.example = block.address, .stack = block.record->allocation_stack};
            table_set(&numbers, key, number = ++*count);
        }
        struct leak_group *group = &groups[number - 1];
        group->counts[kinds[mark]]++;
        group->bytes[kinds[mark]] += block.record->meta.size;
        if (mark == DIRECT) group->bytes_behind += table_get(&search->bytes_behind, block.address);
    }
    table_deinit(&numbers);
    return groups;
}

struct leak_group *leaks_find(const struct leak_query *query, size_t *group_count) {
    struct search search = {.query = query, .page_map = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC)};
    for (int region = 0; region < REGION_COUNT; region++)
        search.marks[region] = allocate_zeroed(size_classes[region].slot_count);
    search.declared = declared_list(), search.declared_marks = allocate_zeroed(search.declared.count);
    bool has_lost = mark_reachable(&search);
    if (has_lost) mark_leaked(&search);
    *group_count = 0;
    struct leak_group *groups = has_lost || query->wants_all ? group_blocks(&search, group_count) : NULL;
    for (int region = 0; region < REGION_COUNT; region++) free(search.marks[region]);
    free(search.pending), free(search.declared.objects), free(search.declared_marks);
    table_deinit(&search.bytes_behind);
    if (search.page_map >= 0) close(search.page_map);
    return groups;
}
