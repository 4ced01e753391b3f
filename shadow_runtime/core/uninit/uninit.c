#include "uninit/uninit.h"

#include "uninit/origins.h"

bool uninit_start(void) { return shadow_memory || shadow_init(); }

void uninit_mark_unset(uint64_t address, uint64_t size) {
    if (!uninit_is_on()) return;
    shadow_mark_unset(address, size);
    origins_forget(address, size);
}

void uninit_mark_set(uint64_t address, uint64_t size) {
    if (uninit_is_on()) shadow_mark_set(address, size);
}

void uninit_copy(uint64_t to, uint64_t from, uint64_t size) {
    if (!uninit_is_on()) return;
    if (shadow_set_length(from, size) == size) return shadow_mark_set(to, size);
    origins_copy(to, from, size, 0);
    shadow_copy(to, from, size);
}

uint64_t uninit_first_unset(uint64_t address, uint64_t size) {
    return uninit_is_on() ? shadow_set_length(address, size) : size;
}
