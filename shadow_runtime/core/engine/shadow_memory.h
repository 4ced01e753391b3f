/* A bit for each bit of guest memory: 1 if it has never been set. It exists only while such bits are tracked.
 *
 * Generated code reads and writes it with no test, so the host's page protections do the bookkeeping. A large
 * range that is unset is closed, and filled in when it is first touched. Once there is a snapshot, a page is
 * read-only until its content has been logged. */
#pragma once

#include "engine/memory.h"

/* From this size on, it is cheaper to change the mapping than to write the bits. */
enum { SHADOW_LARGE_RANGE = 1 << 17 };

extern uint8_t *shadow_memory;

static inline uint8_t *shadow_of(uint64_t address) { return shadow_memory + (address & (GUEST_LIMIT - 1)); }

bool shadow_init(void);

/* Ranges are cut to guest memory. */
void shadow_mark_unset(uint64_t address, uint64_t size);
void shadow_mark_set(uint64_t address, uint64_t size);
/* Marks it set, and gives the shadow's memory back to the host. */
void shadow_release(uint64_t address, uint64_t size);
/* The ranges may overlap. */
void shadow_copy(uint64_t to, uint64_t from, uint64_t size);
/* How many leading bytes are wholly set. */
uint64_t shadow_set_length(uint64_t address, uint64_t size);

/* For the fault handler. False if the host address is not in the shadow. */
bool shadow_open(const void *address);

void shadow_take_snapshot(void);
void shadow_restore_snapshot(void);
