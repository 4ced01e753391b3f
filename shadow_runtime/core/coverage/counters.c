#include "coverage/counters.h"

#include "engine/memory.h"
#include "table.h"

/* Ids fit a double, so they survive JSON. */
enum { SLOTS = 1 << 22, BUCKETS = 1 << 16, ID_BITS = 52 };

/* Slot 0 ends a chain, and stands in for the counters for which there is no room. Processes may race to add a
 * counter, which at worst gives it two slots. */
struct counters {
    uint8_t values[SLOTS];
    uint64_t ids[SLOTS];
    uint32_t next[SLOTS], first[BUCKETS], last_slot;
};

static struct {
    uint64_t ids[SLOTS];
    uint8_t values[SLOTS];
} * taken;

void *reserve_untouched(size_t size, int sharing) {
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) return NULL;
    madvise(memory, size, MADV_NOHUGEPAGE);
    return memory;
}

struct counters *counters_new(void) {
    if (!taken && !(taken = reserve_untouched(sizeof *taken, MAP_PRIVATE))) return NULL;
    return reserve_untouched(sizeof(struct counters), MAP_SHARED);
}

uint8_t *counter_of(struct counters *set, uint64_t first, uint64_t second) {
    uint64_t id = mix(mix(0, first), second) >> (64 - ID_BITS);
    uint32_t *head = &set->first[id % BUCKETS], slot = *head;
    while (slot && set->ids[slot] != id) slot = set->next[slot];
    if (!slot && set->last_slot < SLOTS / 2) {
        slot = __atomic_add_fetch(&set->last_slot, 1, __ATOMIC_RELAXED);
        set->ids[slot] = id;
        set->next[slot] = *head;
        __atomic_store_n(head, slot, __ATOMIC_RELEASE);
    }
    return &set->values[slot];
}

struct counts counters_take(struct counters *set) {
    size_t count = 0, last = set ? set->last_slot : 0;
    for (size_t word = 0; last && word <= last; word += 8) {
        if (likely(!load_word(&set->values[word]))) continue;
        for (size_t slot = word; slot < word + 8; slot++) {
            taken->ids[count] = set->ids[slot];
            taken->values[count] = set->values[slot];
            count += slot && taken->values[count];
        }
        memset(&set->values[word], 0, 8);
    }
    return count ? (struct counts){count, taken->ids, taken->values} : (struct counts){0};
}
