#include "check/objects.h"

#include "check/custom.h"
#include "check/literals.h"
#include "check/questions.h"
#include "check/thread_locals.h"
#include "engine/seam.h"
#include "ranges.h"
#include "table.h"

static const uint64_t zero;
const struct guard ALWAYS_HOLDS = {&zero, 0, UINT64_MAX}, NEVER_HOLDS = {&zero, 1, 0};

/* Globals and the gaps between them. A value is the type, or else GAP or GAP_OF_CONSTANTS. */
static struct ranges globals;

static struct recent {
    uint64_t address, generation;
    struct object object;
} recents[2048];
static uint64_t generation = 1;
static struct object last_gap;

void objects_forget_stacks(void) {
    generation++;
    last_gap = (struct object){0};
}

void objects_forget(uint64_t low, uint64_t high) {
    ranges_remove(&globals, low, high), literals_forget(low, high);
    objects_forget_stacks();
}

static struct range *learn_global(uint64_t address) {
    enum { LOW, HIGH, TYPE, WORDS };
    struct answer answer = ASK(ASK_GLOBAL, address);
    if (answer.size != WORDS * 8) return NULL;
    return ranges_add(&globals, answer.words[LOW], answer.words[HIGH], answer.words[TYPE]);
}

static void find_global(uint64_t address, struct object *object) {
    *object = (struct object){.low = address, .high = address + 1, .guard = ALWAYS_HOLDS};
    if (address >= HEAP_START || stack_find_parked(address, object)) return;
    const struct range *range = ranges_find(&globals, address) ?: learn_global(address);
    if (!range) return;
    if ((int64_t)range->value >= 0) {
        *object =
            (struct object){range->low, range->high, range->value, STORAGE_GLOBAL, .guard = ALWAYS_HOLDS};
        return;
    }
    object->low = range->low, object->high = range->high;
    if ((int64_t)range->value == GAP_OF_CONSTANTS) return literal_find(address, object);
    stack_exclude(address, object);
    thread_local_find(address, object);
    if (object->storage == STORAGE_UNKNOWN) last_gap = *object;
}

static void find_containing(uint64_t address, struct place place, struct object *object) {
    struct recent *recent = &recents[mix(0, address) % COUNT_OF(recents)];
    if (place.may_recall && address - last_gap.low < last_gap.high - last_gap.low) {
        *object = last_gap;
    } else if (place.may_recall && recent->address == address && recent->generation == generation &&
               guard_holds(&recent->object.guard, cpu->registers[RSP])) {
        *object = recent->object;
    } else {
        if (address - stack_low < stack_high - stack_low)
            stack_find(address, place, object);
        else
            find_global(address, object);
        /* What the innermost frame holds depends on the instruction. */
        if (object->guard.word != &cpu->registers[RSP])
            *recent = (struct recent){address, generation, *object};
    }
}

static void find_block(uint64_t pointer, struct object *object) {
    struct block block = heap_find(pointer - 1);
    if (block.record && pointer - block.address <= block.record->meta.size)
        object_from_block(block, object);
    else
        *object = (struct object){.low = pointer, .high = pointer + 1, .guard = NEVER_HOLDS};
}

void object_find_outermost(uint64_t pointer, bool is_backward, struct place place, struct object *object) {
    if (in_heap(pointer)) {
        find_block(pointer, object);
    } else {
        find_containing(pointer - is_backward, place, object);
        if (is_backward && (object->storage == STORAGE_UNKNOWN || is_out_of_scope(object))) {
            struct object next;
            find_containing(pointer, place, &next);
            if (next.storage != STORAGE_UNKNOWN) *object = next;
        }
    }
}

void object_find(uint64_t pointer, bool is_backward, struct place place, struct object *object) {
    object_find_outermost(pointer, is_backward, place, object);
    if (unlikely(custom_is_used)) custom_refine(pointer, is_backward, object);
}
