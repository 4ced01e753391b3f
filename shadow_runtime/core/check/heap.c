#include "check/heap.h"

#include "check/questions.h"
#include "uninit/calls.h"

enum { BYTES_BETWEEN_DRAINS = 1 << 18, SMALL_SLOT = 4096, BLOCK_WORTH_KEEPING_IN_PLACE = 1 << 16 };
enum { BLOCK_WORTH_DISCARDING = 1 << 20 };

struct size_class size_classes[REGION_COUNT];
struct heap_totals heap_totals;

/* The slots that can be handed out are next..end, or recycled[next..end] if there is such a list. */
static struct batch {
    uint32_t next, end;
    uint32_t *recycled;
} batches[REGION_COUNT], saved_batches[REGION_COUNT];

static struct freed {
    uint32_t *slots;
    size_t count, capacity;
} freed[REGION_COUNT];

static uint64_t freed_bytes;
static uint8_t small_regions[SMALL_SLOT / 16 + 1];
static int first_large_region = REGION_COUNT, last_region;
static uint32_t saved_slot_counts[REGION_COUNT];
static bool has_changed;

void heap_define_class(int region, uint64_t start, uint64_t slot_size, uint64_t records) {
    /* Dropping all but one of the size's factors of two keeps division by a reciprocal exact. */
    int shift = __builtin_ctzll(slot_size) - 1;
    size_classes[region] =
        (struct size_class){start, slot_size, records, UINT64_MAX / (slot_size >> shift) + 1, shift, 0};
    for (size_t i = 0; i < COUNT_OF(small_regions) && 16 * i <= slot_size; i++)
        if (!small_regions[i]) small_regions[i] = region;
    if (slot_size > SMALL_SLOT) first_large_region = MIN(first_large_region, region);
    last_region = region;
}

static int region_for(uint64_t slot_size) {
    if (slot_size <= SMALL_SLOT) return small_regions[(slot_size + 15) / 16];
    for (int region = first_large_region; region <= last_region; region++)
        if (slot_size <= size_classes[region].slot_size) return region;
    return 0;
}

static bool heap_refill(int region) {
    enum { SLOT_COUNT, NEXT, END, RECYCLED };
    has_changed = true;
    struct answer answer = ASK(ASK_REFILL, region);
    if (answer.size < RECYCLED * 8) return false;
    size_t list_size = answer.size - RECYCLED * 8;
    free(batches[region].recycled);
    batches[region] = (struct batch){answer.words[NEXT], answer.words[END],
                                     list_size ? copy_of(answer.words + RECYCLED, list_size) : NULL};
    size_classes[region].slot_count = answer.words[SLOT_COUNT];
    return true;
}

void heap_top_up(int region, uint64_t wanted) {
    if (batches[region].end - batches[region].next < wanted) heap_refill(region);
}

static void drain(void) {
    has_changed = true;
    for (int region = 0; region <= last_region; region++) {
        if (freed[region].count)
            ASK(ASK_DRAIN, region, (uintptr_t)freed[region].slots, freed[region].count * sizeof(uint32_t));
        freed[region].count = 0;
    }
    freed_bytes = 0;
}

static void will_write(const void *to, uint64_t size) {
    if (unlikely(memory_has_snapshot)) memory_will_write((const uint8_t *)to - memory_window, size);
}

static void write_record(struct block block, struct record record, bool may_write_header) {
    will_write(block.record, sizeof record);
    *block.record = record;
    if (may_write_header) memory_store_word(block.address - 8, heap_seal(record.meta, block.address));
}

/* What an overflow left in the header belongs to the guest, which may read it back. */
static void update_record(struct block block, struct record record) {
    write_record(block, record,
                 load_word(heap_header(block.address)) == heap_seal(block.record->meta, block.address));
}

void heap_set_meta(struct block block, union meta meta) {
    update_record(block, (struct record){meta, block.record->allocation_stack, block.record->free_stack});
}

static void clear(uint64_t address, uint64_t size) {
    if (size >= BLOCK_WORTH_DISCARDING) {
        uint64_t head = -address % PAGE, pages = (size - head) & -PAGE;
        if (!memory_discard(address + head, pages)) {
            clear(address, head);
            return clear(address + head + pages, size - head - pages);
        }
    }
    memory_will_write(address, size);
    memset(host(address), 0, size);
    if (uninit_is_on()) uninit_mark_set(address, size);
}

uint64_t heap_allocate(uint64_t size, uint64_t alignment, enum family family, bool is_zeroed,
                       uint32_t stack) {
    alignment = MAX(alignment, HEADER_SIZE);
    int region = (size | alignment) >> REGION_BITS ? 0 : region_for(size + alignment);
    struct batch *batch = &batches[region];
    if (!region || (batch->next == batch->end && !heap_refill(region))) return 0;
    uint64_t index = batch->recycled ? batch->recycled[batch->next++] : batch->next++;
    const struct size_class *class = &size_classes[region];
    struct block block = {(class->start + index * class->slot_size + HEADER_SIZE + alignment - 1) &
                              -alignment,
                          (struct record *)host(class->records) + index};
    union meta meta = {.size = size, .alignment_bits = __builtin_ctzll(alignment), .family = family};
    write_record(block, (struct record){meta, stack, 0}, true);
    heap_totals.allocations++, heap_totals.bytes += size;
    if (is_zeroed) clear(block.address, size);
    return block.address;
}

static int region_of(struct block block) { return ((block.address - 1) >> REGION_BITS) % REGION_COUNT; }

void heap_free(struct block block, uint32_t stack) {
    struct record record = *block.record;
    record.meta.is_freed = true;
    record.free_stack = stack;
    heap_totals.frees++;
    update_record(block, record);
    if (uninit_is_on()) uninit_follow_free(block.address, record.meta.size);

    int region = region_of(block);
    struct freed *list = &freed[region];
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 16;
        list->slots = must_have(realloc(list->slots, list->capacity * sizeof *list->slots));
    }
    list->slots[list->count++] = block.record - (struct record *)host(size_classes[region].records);
    if ((freed_bytes += size_classes[region].slot_size) >= BYTES_BETWEEN_DRAINS) drain();
}

/* Small blocks always move, so that stale pointers to them show. Growing large ones would take square time.
 */
bool heap_resize(struct block block, uint64_t size, uint32_t stack) {
    union meta meta = block.record->meta;
    if (size < BLOCK_WORTH_KEEPING_IN_PLACE || size >> REGION_BITS ||
        region_for(size + (UINT64_C(1) << meta.alignment_bits)) != region_of(block))
        return false;
    if (uninit_is_on()) uninit_follow_resize(block.address, meta.size, size);
    heap_totals.allocations++, heap_totals.frees++, heap_totals.bytes += size;
    meta.size = size, meta.type = 0, meta.is_weak = meta.is_proven_array = false;
    update_record(block, (struct record){meta, stack, 0});
    return true;
}

struct block heap_next_live(uint64_t address) {
    for (int region = (address >> REGION_BITS) % REGION_COUNT; region <= last_region; region++) {
        const struct size_class *class = &size_classes[region];
        if (!class->slot_count) continue;
        uint64_t index = address > class->start ? (address - class->start) / class->slot_size : 0;
        for (; index < class->slot_count; index++) {
            struct block block = heap_find(class->start + index * class->slot_size);
            if (block.record && !block.record->meta.is_freed && block.address >= address) return block;
        }
    }
    return (struct block){0};
}

void heap_return_batches(void) {
    drain();
    for (int region = 0; region <= last_region; region++)
        if (batches[region].recycled) {
            free(batches[region].recycled);
            batches[region] = (struct batch){0};
        }
}

void heap_take_snapshot(void) {
    heap_return_batches();
    memcpy(saved_batches, batches, sizeof batches);
    for (int region = 0; region <= last_region; region++)
        saved_slot_counts[region] = size_classes[region].slot_count;
    has_changed = false;
}

void heap_restore_snapshot(void) {
    for (int region = 0; has_changed && region <= last_region; region++) {
        free(batches[region].recycled);
        size_classes[region].slot_count = saved_slot_counts[region];
    }
    for (int region = 0; freed_bytes && region <= last_region; region++) freed[region].count = 0;
    memcpy(batches, saved_batches, sizeof batches);
    freed_bytes = has_changed = 0;
}
