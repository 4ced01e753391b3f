/* Where an unset value was made: an object, and a bit in it.
 *
 * Memory that has not been written is its own origin, so only copies need a record. The records are a cache,
 * and a copy whose record has been lost passes for an original. */
#pragma once

#include "check/objects.h"

/* That of a value's lowest bit; the others follow it in the object, unless it is pinned. 0 if unknown. */
typedef uint64_t origin;

enum { ORIGIN_OFFSET_BITS = 40, RED_ZONE_SIZE = 128 };
#define ORIGIN_IS_PINNED (UINT64_C(1) << ORIGIN_OFFSET_BITS)

static inline origin origin_moved(origin from, int64_t bits) {
    return from && !(from & ORIGIN_IS_PINNED) ? from + bits : from;
}

/* For a result that depends as a whole on the lowest of the `unset` bits. */
static inline origin origin_pinned(origin from, uint64_t unset) {
    return from && unset ? origin_moved(from, __builtin_ctzll(unset)) | ORIGIN_IS_PINNED : from;
}

/* That of the value at `address`, going by its first unset byte, of which there must be one. `pc` is as in
 * `struct place`. */
origin origin_of_memory(uint64_t address, uint64_t size, uint64_t pc);

/* For the bytes of the range that the shadow now shows as unset. */
void origins_record(uint64_t address, uint64_t size, origin from);
void origins_forget(uint64_t address, uint64_t size);
/* Copies the shadow too. For a hooked function. */
void origins_copy(uint64_t to, uint64_t from, uint64_t size);
/* Forgets the copies in frames that have returned. */
void origins_leave_frames(uint64_t sp);

/* The object as it was when the value was read from it. Returns the offset in bits. */
int64_t origin_describe(origin from, struct object *object);
