#include "engine/breakpoints.h"

#include "engine/machine.h"
#include "engine/memory.h"
#include "table.h"

uint64_t breakpoint_to_pass = NO_BREAKPOINT;
static struct table counts;

void breakpoint_add(uint64_t address) {
    uint64_t count = table_get(&counts, address);
    table_set(&counts, address, count + 1);
    if (!count) memory_drop_translations(address, 1);
}

void breakpoint_remove(uint64_t address) {
    uint64_t count = table_get(&counts, address);
    if (count) table_set(&counts, address, count - 1);
    if (count == 1) memory_drop_translations(address, 1);
}

bool breakpoint_exists(uint64_t address) { return table_get(&counts, address); }

void breakpoint_reached(uint64_t address) {
    bool is_passed = address == breakpoint_to_pass;
    breakpoint_to_pass = NO_BREAKPOINT;
    if (is_passed) return;
    cpu->rip = address;
    machine_stop(STOP_BREAKPOINT, NULL);
}
