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
static bool has_changed;

static struct record *record_of(struct range *range) { return (struct record *)&range->value; }

struct block custom_find(uint64_t address) {
    struct range *range = ranges_find(&objects, address);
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

static void note_stack_arena(uint64_t address) {
    struct object variable;
    stack_find(address, (struct place){0}, &variable);
    if (variable.storage != STORAGE_STACK || is_stack_arena(&variable)) return;
    ranges_remove(&objects, variable.low, variable.high);
    ranges_add(&stack_arenas, variable.low, variable.high, identity_of(&variable));
}

bool custom_is_whole_arena(uint64_t address, uint64_t size, const struct object *arena) {
    enum { LARGEST_HEADER = 32 };
    if (size > arena->high - address && arena->storage != STORAGE_UNKNOWN) return false;
    for (uint64_t gap = 1; gap <= LARGEST_HEADER && address - gap >= arena->low; gap++)
        if (ranges_find(&objects, address - gap)) return false;
    const struct range *first = ranges_find(&objects, address),
                       *last = ranges_find(&objects, address + size - 1);
    if (!first || first->low != address) return false;
    if (last) return last != first && last->high == address + size;
    return size > first->high - address + LARGEST_HEADER;
}

void custom_refine(uint64_t pointer, bool is_backward, struct object *object) {
    if (object->storage == STORAGE_DEAD_STACK || (object->record && object->record->meta.is_freed)) return;
    object->guard = NEVER_HOLDS;
    /* The allocator reads its own headers and free lists. */
    if (returns_awaited_from(HOOK_CUSTOM)) {
        object->type = 0, object->record = NULL, object->storage = STORAGE_UNKNOWN;
        return;
    }
    struct block block = custom_find(pointer - is_backward);
    if (is_backward && !(block.record && !block.record->meta.is_freed)) block = custom_find(pointer);
    if (!block.record || (is_on_stack(block.address) && !is_stack_arena(object))) return;
    object_from_block(block, object);
    object->storage = STORAGE_CUSTOM, object->guard = NEVER_HOLDS;
}

void custom_add(uint64_t address, uint64_t size, uint32_t stack) {
    if (is_on_stack(address)) note_stack_arena(address);
    /* An empty object may share its address with the next, so nothing can be said of either's release. */
    if (!size) ranges_remove(&objects, address, address + 1);
    struct range *range = size >> REGION_BITS ? NULL : ranges_add(&objects, address, address + size, 0);
    if (range) *record_of(range) = (struct record){{.size = size, .family = FAMILY_CUSTOM}, stack, 0};
    has_changed = true;
}

void custom_set_record(struct block block, struct record record) {
    *block.record = record;
    has_changed = true;
}

void custom_forget(uint64_t low, uint64_t high) {
    ranges_remove(&objects, low, high);
    has_changed = true;
}

void custom_take_snapshot(void) {
    ranges_copy(&saved_objects, &objects), ranges_copy(&saved_stack_arenas, &stack_arenas);
    has_changed = false;
}

void custom_restore_snapshot(void) {
    if (has_changed) ranges_copy(&objects, &saved_objects), ranges_copy(&stack_arenas, &saved_stack_arenas);
    has_changed = false;
}
