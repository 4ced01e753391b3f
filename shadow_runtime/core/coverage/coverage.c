#include "coverage/coverage.h"

#include "engine/memory.h"
#include "engine/seam.h"
#include "table.h"

static struct counters *edges;
static coverage_locator *locate;
static struct table counters_by_target, places_by_page;

bool coverage_init(coverage_locator *locator) {
    if (!(edges = counters_new())) return false;
    locate = locator;
    return true;
}

uint64_t coverage_place(uint64_t address) {
    enum { LEFT_OUT = 1 };
    uint64_t start = table_get(&places_by_page, address / PAGE);
    if (unlikely(!start)) {
        uint64_t place = locate(address);
        table_set(&places_by_page, address / PAGE, start = place > PAGE ? place - address % PAGE : LEFT_OUT);
    }
    return start == LEFT_OUT ? 0 : start + address % PAGE;
}

static void count_indirect(uint64_t from, uint64_t target) {
    uint64_t key = mix(mix(0, from), target);
    uint8_t *counter = table_pointer(&counters_by_target, key);
    if (unlikely(!counter)) {
        /* A fuzzer finds no end of wild targets, so those are all one edge and are not remembered. */
        bool is_code = memory_accessible(target, 1, PROT_EXEC);
        counter = counter_of(edges, from, is_code ? locate(target) : 0);
        if (is_code) table_set(&counters_by_target, key, (uintptr_t)counter);
    }
    *counter += 1 + (*counter == UINT8_MAX);
}

bool counts_branches(void) { return locate; }

void translate_branch(const struct instruction *instruction, int way, ir_value target) {
    uint64_t from = locate ? locate(instruction->address) : 0;
    if (!from) return;
    if (target) {
        IR_CALL(count_indirect, IGNORES_REGISTERS, ir_constant(from), target);
        return;
    }
    ir_value counter = ir_constant((uintptr_t)counter_of(edges, from, way));
    ir_value sum = ir_add_constant(ir_load(counter, 0, 1), 1);
    /* The carry is added back, or the 256th hit would erase the edge. */
    ir_store(ir_add(sum, ir_shift_right(sum, 8)), counter, 0, 1);
}

void coverage_forget_targets(void) {
    table_deinit(&counters_by_target), table_deinit(&places_by_page);
    counters_by_target = places_by_page = (struct table){0};
}

struct counts coverage_take(void) {
    return counters_take(edges);
}
