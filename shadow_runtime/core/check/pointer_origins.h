/* An address names its object while it is strictly inside a live one. For the few pointers that need more,
 * these records keep the object that they were derived from:
 *
 *     w->at++              steps to the end of its buffer, which is the start of the next variable
 *     return block - 1;    an array that starts at 1
 *     handler = &local;    may outlive the frame
 *
 * A pointer in memory has a record by its place, which any store to that place drops. One in a register has
 * it at the site that loaded, received or passed it. A record counts only while the value still matches.
 * Not handled: a pointer loses its record when it is copied by a vector move, by the C library, or by code
 * without debug info. It is then looked up by its address, as any other is. */
#pragma once

#include "check/objects.h"

struct pointer_origin {
    uint64_t value;
    uint64_t pc;        /* that moved or stored it */
    uint64_t low, high; /* of the object; or if `frame.cfa` is set, of the frame that may since have ended */
    uint64_t member_low, member_high; /* 0 unless it walks a member array */
    uint32_t member_type;
    struct frame frame;
    uint64_t return_address;
};

/* What a site knows of the pointer that it last saw. */
struct note {
    struct pointer_origin origin;
    uint64_t cfa, generation;
};

enum { VALUE_FILTER_SIZE = 1 << 13, PLACE_COUNT = 1 << 11 };

/* Each mark is set for at least the values that have a record: in memory or as a result, and in a note. */
enum { VALUE_IS_RECORDED = 1, VALUE_IS_NOTED = 2 };
extern uint8_t value_filter[VALUE_FILTER_SIZE];
/* The places that have a record, each divided by 8, by their low bits. */
extern uint64_t recorded_places[PLACE_COUNT];

/* Generated code does the same. Stacks, globals and the heap differ in their high bits. */
static inline size_t filter_index(uint64_t value) { return (value ^ value >> 13) % VALUE_FILTER_SIZE; }
static inline bool may_be_noted(uint64_t value) { return value_filter[filter_index(value)] & VALUE_IS_NOTED; }

/* The record must come before the store that writes the pointer, which then leaves it. */
void origin_keep_at(uint64_t place, const struct pointer_origin *origin);
void origin_keep_after_store(uint64_t place, const struct pointer_origin *origin);
const struct pointer_origin *origin_kept_at(uint64_t place, uint64_t value);
/* For a store of the program's, and for one by the library or the kernel. */
void origins_see_store(uint64_t size, uint64_t address);
void origins_see_write(uint64_t address, uint64_t size);

void origin_keep_result(const struct pointer_origin *origin);
const struct pointer_origin *origin_take_result(uint64_t value);

/* `note` is made if it is NULL. Without an origin, it is emptied. */
void origin_note(struct note **note, uint64_t pc, const struct pointer_origin *origin);
const struct pointer_origin *origin_in_note(const struct note *note, uint64_t value, uint64_t cfa);
/* A check has looked for an origin. Notes serve for a few thousand looks, so that checks get fast again. */
void origins_count_look(void);

/* For a pointer into the current thread's stack. False unless the place may outlive its frame. */
bool origin_of_stack_pointer(uint64_t pc, uint64_t place, uint64_t value, struct pointer_origin *origin);
bool origin_frame_has_ended(const struct pointer_origin *origin);

/* Some pointer that was derived from the object has lain as far from it as this. That outlasts the records,
 * and can only ever let an access pass. */
void origin_widen_reach(const struct object *object, uint64_t value);
bool origin_is_in_reach(const struct object *object, uint64_t value);

/* False if the object is gone. */
bool object_of_origin(const struct pointer_origin *origin, struct place place, struct object *object);

void origins_take_snapshot(void);
void origins_restore_snapshot(void);
