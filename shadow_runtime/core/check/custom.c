#include "check/custom.h"

#include "calls/returns.h"
#include "check/layout.h"
#include "ranges.h"

bool custom_is_used;

static struct ranges objects, saved_objects;
static bool has_changed;

static struct record *record_of(struct range *range) { return (struct record *)&range->value; }

struct block custom_find(uint64_t address) {
    struct range *range = ranges_find(&objects, address);
    return range ? (struct block){range->low, record_of(range)} : (struct block){0};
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
    if (!block.record) return;
    /* An arena on the stack leaves its objects behind when its frame ends. */
    bool is_on_stack = pointer - stack_low < stack_high - stack_low;
    if (is_on_stack && (object->high - object->low <= block.record->meta.size || !is_bytes(object->type)))
        return;
    object_from_block(block, object);
    object->storage = STORAGE_CUSTOM, object->guard = NEVER_HOLDS;
}

void custom_add(uint64_t address, uint64_t size, uint32_t stack) {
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
    ranges_copy(&saved_objects, &objects);
    has_changed = false;
}

void custom_restore_snapshot(void) {
    if (has_changed) ranges_copy(&objects, &saved_objects);
    has_changed = false;
}
