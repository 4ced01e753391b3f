#include "check/thread_locals.h"

#include "check/layout.h"
#include "check/questions.h"
#include "engine/machine.h"
#include "ranges.h"

enum { LOW, HIGH, IS_VARIABLE, STORAGE_SIZE, WORDS };

/* By offset from the start of the storage. */
static struct ranges variables;

static uint64_t storage_size(void) {
    static uint64_t size = UINT64_MAX;
    if (size != UINT64_MAX) return size;
    struct answer answer = ASK(ASK_THREAD_LOCAL, 0);
    return size = answer.size == WORDS * 8 ? answer.words[STORAGE_SIZE] : 0;
}

static const struct range *learn(uint64_t offset) {
    struct answer answer = ASK(ASK_THREAD_LOCAL, offset);
    if (answer.size != WORDS * 8) return NULL;
    return ranges_add(&variables, answer.words[LOW], answer.words[HIGH], answer.words[IS_VARIABLE]);
}

void thread_local_find(uint64_t address, struct object *gap) {
    uint64_t size = storage_size(), high = size ? machine_get_register(FS_BASE) : 0, low = high - size;
    if (high <= size) return;
    if (address < low) {
        gap->high = MIN(gap->high, low);
    } else if (address >= high) {
        gap->low = MAX(gap->low, high);
    } else {
        const struct range *range = ranges_find(&variables, address - low) ?: learn(address - low);
        gap->low = address, gap->high = address + 1;
        if (range && range->value)
            *gap =
                (struct object){low + range->low, low + range->high,     UNTYPED,
                                STORAGE_GLOBAL,   .guard = ALWAYS_HOLDS, .frame_offset = range->low - size};
    }
}
