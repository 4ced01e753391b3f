#include "uninit/uninit.h"

#include "engine/machine.h"
#include "engine/shadow_registers.h"
#include "uninit/origins.h"

/* The largest heap block. It bounds the work on a wild size. */
#define MOST_FORGOTTEN (UINT64_C(1) << REGION_BITS)

bool uninit_start(void) { return shadow_memory || shadow_init(); }

/* The run's frames are gone, and with them the copies that it made there. */
bool uninit_restore_snapshot(void) {
    struct shadow_summary *summary = shadow_summary();
    uint64_t lowest_copy = summary->lowest_copy;
    if (!machine_restore_snapshot()) return false;
    if (uninit_is_on() && lowest_copy < cpu->registers[RSP]) {
        summary->lowest_copy = lowest_copy;
        origins_leave_frames(cpu->registers[RSP]);
    }
    return true;
}

void uninit_mark_unset(uint64_t address, uint64_t size) {
    if (!uninit_is_on()) return;
    shadow_mark_unset(address, size);
    origins_forget(address, MIN(size, MOST_FORGOTTEN));
}

void uninit_mark_set(uint64_t address, uint64_t size) {
    if (uninit_is_on()) shadow_mark_set(address, size);
}

void uninit_copy(uint64_t to, uint64_t from, uint64_t size) {
    if (!uninit_is_on()) return;
    if (shadow_set_length(from, size) == size) return shadow_mark_set(to, size);
    origins_copy(to, from, size);
}

uint64_t uninit_first_unset(uint64_t address, uint64_t size) {
    return uninit_is_on() ? shadow_set_length(address, size) : size;
}
