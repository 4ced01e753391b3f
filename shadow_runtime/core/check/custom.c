#include "check/custom.h"

#include "calls/returns.h"
#include "check/code.h"
#include "ranges.h"
#include "table.h"

bool custom_is_used;

static struct ranges objects, saved_objects;
/* The stack variables that objects were made in. Those are left behind when a frame ends, and must not be
 * taken for parts of the next variable in that place. */
static struct ranges stack_arenas, saved_stack_arenas;
/* How many empty objects there are at each address, which they may share with another. */
static struct ranges empties, saved_empties;
static bool has_changed, has_ended, saved_has_ended;
/* Guards every object. It moves on whenever one may have been freed, replaced or retyped. */
static uint64_t generation;
static uint64_t removals; /* which leave pointers to ranges dangling */

static struct record *record_of(struct range *range) { return (struct record *)&range->value; }

struct block custom_find(uint64_t address) {
    static struct {
        struct range *range;
        uint64_t removals;
    } recents[1 << 14];
    size_t index = mix(0, address / 16) % COUNT_OF(recents);
    struct range *range = recents[index].removals == removals ? recents[index].range : NULL;
    if (!range || address - range->low >= range->high - range->low)
        recents[index].range = range = ranges_find(&objects, address), recents[index].removals = removals;
    return range ? (struct block){range->low, record_of(range)} : (struct block){0};
}

static bool is_on_stack(uint64_t address) { return address - stack_low < stack_high - stack_low; }

static uint64_t identity_of(const struct object *variable) {
    return mix(mix(mix((uintptr_t)code_at(variable->frame_pc), variable->low), variable->high),
               variable->type);
}

static bool is_stack_arena(const struct object *object) {
    const struct range *arena = ranges_find(&stack_arenas, object->low);
    return arena && object->storage == STORAGE_STACK && arena->value == identity_of(object);
}

static bool holds_objects(const struct object *object) {
    return object->low < object->high && ranges_overlapping(&objects, object->low, object->high);
}

static void note_arena(uint64_t address, struct place place) {
    struct object arena;
    object_find_outermost(address, false, place, &arena);
    if (is_on_stack(address) && arena.storage != STORAGE_STACK) return;
    if (is_on_stack(address) && !is_stack_arena(&arena)) {
        custom_forget(arena.low, arena.high);
        ranges_add(&stack_arenas, arena.low, arena.high, identity_of(&arena));
    }
    /* Sites may remember it as one object. */
    if (!holds_objects(&arena)) sites_forget_objects();
}

bool custom_is_whole_arena(uint64_t address, uint64_t size, struct place place) {
    enum { LARGEST_HEADER = 32 };
    struct object arena;
    place.may_recall = false;
    object_find_outermost(address, false, place, &arena);
    if (arena.storage == STORAGE_UNKNOWN)
        arena.low = 0;
    else if (size > arena.high - address)
        return false;
    for (uint64_t gap = 1; gap <= LARGEST_HEADER && address - gap >= arena.low; gap++)
        if (ranges_find(&objects, address - gap)) return false;
    const struct range *first = ranges_find(&objects, address),
                       *last = ranges_find(&objects, address + size - 1);
    if (!first || first->low != address) return false;
    if (last) return last != first && last->high == address + size;
    return size > first->high - address + LARGEST_HEADER;
}

void custom_refine(uint64_t pointer, bool is_backward, struct object *object) {
    if (object->storage == STORAGE_DEAD_STACK || (object->record && object->record->meta.is_freed)) return;
    /* The allocator reads its own headers and free lists. */
    if (returns_awaited_from(HOOK_CUSTOM)) {
        object->type = 0, object->record = NULL, object->storage = STORAGE_UNKNOWN;
        object->guard = NEVER_HOLDS;
        return;
    }
    struct block block = custom_find(pointer - is_backward);
    if (is_backward && !(block.record && !block.record->meta.is_freed)) block = custom_find(pointer);
    if (block.record || holds_objects(object)) object->guard = NEVER_HOLDS;
    if (!block.record || (is_on_stack(block.address) && !is_stack_arena(object))) return;
    object_from_block(block, object);
    object->storage = STORAGE_CUSTOM;
    object->guard =
        is_on_stack(block.address) ? NEVER_HOLDS : (struct guard){&generation, generation, UINT64_MAX};
}

static void add(uint64_t address, uint64_t size, uint32_t stack, struct place place) {
    if (has_ended) return;
    if (!in_heap(address)) note_arena(address, place);
    if (size >> REGION_BITS) return;
    if (!size) (ranges_find(&empties, address) ?: ranges_add(&empties, address, address + 1, 0))->value++;
    custom_forget(address, address + MAX(size, 1));
    struct range *range = ranges_add(&objects, address, address + size, 0);
    if (range) *record_of(range) = (struct record){{.size = size, .family = FAMILY_CUSTOM}, stack, 0};
    has_changed = true;
}

void custom_add(uint64_t address, uint64_t size, uint32_t stack) {
    add(address, size, stack, (struct place){0});
}

void custom_declare(uint64_t address, uint64_t size, uint32_t stack) {
    if (!custom_is_used) custom_is_used = true, sites_forget_objects();
    add(address, size, stack, (struct place){cpu->rip, .has_red_zone = true});
    struct block block = custom_find(address);
    if (block.record) block.record->meta.alignment_bits = 1;
}

void custom_mark_freed(struct block block, uint32_t stack) {
    struct record record = *block.record;
    record.meta.is_freed = true, record.free_stack = stack;
    custom_set_record(block, record);
}

struct block custom_only_object_in(uint64_t low, uint64_t high) {
    struct range *range = ranges_overlapping(&objects, low, high);
    if (!range || holds_objects(&(struct object){.low = range->high, .high = high})) return (struct block){0};
    return (struct block){range->low, record_of(range)};
}

void custom_for_each(void (*visit)(struct block object, void *context), void *context) {
    for (struct range *range = NULL;
         (range = ranges_overlapping(&objects, range ? range->high : 0, GUEST_LIMIT));)
        visit((struct block){range->low, record_of(range)}, context);
}

bool custom_release_empty(uint64_t address) {
    struct range *range = ranges_find(&empties, address);
    if (!range) return false;
    if (!--range->value) ranges_remove(&empties, address, address + 1);
    return has_changed = true;
}

void custom_set_record(struct block block, struct record record) {
    *block.record = record;
    has_changed = true, generation++;
}

void custom_forget(uint64_t low, uint64_t high) {
    if (low >= high || !ranges_overlapping(&objects, low, high)) return;
    ranges_remove(&objects, low, high);
    has_changed = true, generation++, removals++;
}

void custom_end_tracking(void) {
    custom_forget(0, GUEST_LIMIT);
    has_changed = has_ended = true;
}

void custom_take_snapshot(void) {
    saved_has_ended = has_ended;
    ranges_copy(&saved_objects, &objects);
    ranges_copy(&saved_stack_arenas, &stack_arenas);
    ranges_copy(&saved_empties, &empties);
    has_changed = false;
}

void custom_restore_snapshot(void) {
    if (!has_changed) return;
    has_ended = saved_has_ended;
    ranges_copy(&objects, &saved_objects);
    ranges_copy(&stack_arenas, &saved_stack_arenas);
    ranges_copy(&empties, &saved_empties);
    has_changed = false, generation++, removals++;
}
