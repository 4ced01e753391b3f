#include "coverage/coverage.h"

#include "engine/memory.h"
#include "engine/seam.h"
#include "table.h"

/* Ids fit a double, so they survive JSON. */
enum { MAX_EDGES = 1 << 22, BUCKETS = 1 << 16, ID_BITS = 52 };

/* Slot 0 ends a chain, and takes the hits of edges for which there is no room. Processes may race to add an
 * edge, which at worst gives it two slots. */
static struct {
    uint8_t hits[MAX_EDGES];
    uint64_t ids[MAX_EDGES];
    uint32_t next[MAX_EDGES], first[BUCKETS], last_slot;
} * edges;

static struct {
    uint64_t ids[MAX_EDGES];
    uint8_t hits[MAX_EDGES];
} * taken;

static coverage_locator *locate;
static struct table counters_by_target;

static void *reserve(size_t size, int sharing) {
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) return NULL;
    madvise(memory, size, MADV_NOHUGEPAGE);
    return memory;
}

bool coverage_init(coverage_locator *locator) {
    if (!(edges = reserve(sizeof *edges, MAP_SHARED)) || !(taken = reserve(sizeof *taken, MAP_PRIVATE)))
        return false;
    locate = locator;
    return true;
}

static uint8_t *counter_of(uint64_t from, uint64_t to) {
    uint64_t id = mix(mix(0, from), to) >> (64 - ID_BITS);
    uint32_t *first = &edges->first[id % BUCKETS], slot = *first;
    while (slot && edges->ids[slot] != id) slot = edges->next[slot];
    if (!slot && edges->last_slot < MAX_EDGES / 2) {
        slot = __atomic_add_fetch(&edges->last_slot, 1, __ATOMIC_RELAXED);
        edges->ids[slot] = id;
        edges->next[slot] = *first;
        __atomic_store_n(first, slot, __ATOMIC_RELEASE);
    }
    return &edges->hits[slot];
}

static void count_indirect(uint64_t from, uint64_t target) {
    uint64_t key = mix(mix(0, from), target);
    uint8_t *counter = table_pointer(&counters_by_target, key);
    if (unlikely(!counter)) {
        /* A fuzzer finds no end of wild targets, so those are all one edge and are not remembered. */
        bool is_code = memory_accessible(target, 1, PROT_EXEC);
        counter = counter_of(from, is_code ? locate(target) : 0);
        if (is_code) table_set(&counters_by_target, key, (uintptr_t)counter);
    }
    *counter += 1 + (*counter == UINT8_MAX);
}

void translate_branch(const struct instruction *instruction, int way, ir_value target) {
    uint64_t from = locate ? locate(instruction->address) : 0;
    if (!from) return;
    if (target) {
        IR_CALL(count_indirect, IGNORES_REGISTERS, ir_constant(from), target);
        return;
    }
    ir_value counter = ir_constant((uintptr_t)counter_of(from, way));
    ir_value sum = ir_add_constant(ir_load(counter, 0, 1), 1);
    /* The carry is added back, or the 256th hit would erase the edge. */
    ir_store(ir_add(sum, ir_shift_right(sum, 8)), counter, 0, 1);
}

void coverage_forget_targets(void) {
    table_deinit(&counters_by_target);
    counters_by_target = (struct table){0};
}

size_t coverage_take(const uint64_t **ids, const uint8_t **hits) {
    size_t count = 0, last = edges ? edges->last_slot : 0;
    for (size_t word = 0; last && word <= last; word += 8) {
        if (likely(!load_word(&edges->hits[word]))) continue;
        for (size_t slot = word; slot < word + 8; slot++) {
            taken->ids[count] = edges->ids[slot];
            taken->hits[count] = edges->hits[slot];
            count += slot && taken->hits[count];
        }
        memset(&edges->hits[word], 0, 8);
    }
    *ids = count ? taken->ids : NULL;
    *hits = count ? taken->hits : NULL;
    return count;
}
