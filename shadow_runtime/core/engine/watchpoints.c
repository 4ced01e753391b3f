#include "engine/watchpoints.h"

#include "engine/machine.h"
#include "engine/memory.h"

size_t watchpoint_count;
static struct watchpoint {
    uint64_t address, size;
    uint8_t *copy;
} * watchpoints;

static bool take_change(struct watchpoint *watched) {
    uint64_t size = memory_accessible(watched->address, watched->size, PROT_READ);
    if (!size || !memcmp(watched->copy, host(watched->address), size)) return false;
    memcpy(watched->copy, host(watched->address), size);
    return true;
}

void watchpoint_add(uint64_t address, uint64_t size) {
    machine_be_precise();
    watchpoints = grown(watchpoints, watchpoint_count, sizeof *watchpoints);
    watchpoints[watchpoint_count] = (struct watchpoint){address, size, allocate_zeroed(size)};
    take_change(&watchpoints[watchpoint_count++]);
}

void watchpoints_clear(void) {
    while (watchpoint_count) free(watchpoints[--watchpoint_count].copy);
}

void watchpoints_check(void) {
    for (size_t i = 0; i < watchpoint_count; i++)
        if (take_change(&watchpoints[i])) machine_fault(STOP_WATCHPOINT, watchpoints[i].address, 0, NULL);
}
