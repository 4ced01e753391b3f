/* Uninitialised values: what the rest of the core sees of them. docs/uninitialised-values.md has the design.
 *
 * Every function may be called while tracking is off. Then all memory counts as set, and stays so. */
#pragma once

#include "calls/buffers.h"
#include "engine/shadow_memory.h"

static inline bool uninit_is_on(void) { return unlikely(shadow_memory); }

/* Before any guest code has run, and in direct mode only. False, with errno, if there is no room. */
bool uninit_start(void);

/* In place of `machine_restore_snapshot`. */
bool uninit_restore_snapshot(void);

/* A report says that the value was made in the object that holds the range. */
void uninit_mark_unset(uint64_t address, uint64_t size);
void uninit_mark_set(uint64_t address, uint64_t size);
/* For memory that the host copies. The ranges may overlap. */
void uninit_copy(uint64_t to, uint64_t from, uint64_t size);
/* The offset of the first byte that has an unset bit, or `size` if there is none. */
uint64_t uninit_first_unset(uint64_t address, uint64_t size);

/* Reports the first unset byte of a buffer whose content matters to `user`. False if that made a finding. */
bool uninit_check_buffer(struct user user, uint64_t address, uint64_t size);
/* Reports the byte at `offset`, which must be unset. */
bool uninit_check_byte(struct user user, uint64_t address, uint64_t size, uint64_t offset);
/* Checks the low `size` bytes of a general register, which counts as set from then on. */
bool uninit_check_register(struct user user, int index, int size);
