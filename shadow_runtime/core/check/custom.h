/* The objects of a program's own allocators. Those run as they are, and their objects are tracked where they
 * lie: there is no header, padding or quarantine, so a freed object is known only until its place is reused.
 */
#pragma once

#include "check/objects.h"

extern bool custom_is_used;

/* The program may have declared an object itself, by a client request. As the alignment of a custom object is
 * not known, those bits of its META tell. */
static inline bool custom_is_declared(const struct record *record) {
    return record && record->meta.family == FAMILY_CUSTOM && record->meta.alignment_bits;
}

/* Replaces the heap block, variable or unknown memory that was found by the custom object in it, if any. */
void custom_refine(uint64_t pointer, bool is_backward, struct object *object);
/* Whether a buffer is the arena and not its first object, as when it is cleared or saved: it starts with an
 * object that follows no other, and ends with a later one or well past the first. */
bool custom_is_whole_arena(uint64_t address, uint64_t size, struct place place);
struct block custom_find(uint64_t address);
void custom_add(uint64_t address, uint64_t size, uint32_t stack);
/* The same, for an object that the client request at RIP names. */
void custom_declare(uint64_t address, uint64_t size, uint32_t stack);
void custom_mark_freed(struct block block, uint32_t stack);
/* The object, live or freed, that the range overlaps, unless there are several. */
struct block custom_only_object_in(uint64_t low, uint64_t high);
/* In the order of their addresses. */
void custom_for_each(void (*visit)(struct block object, void *context), void *context);
/* False if there is no object of size 0 there. */
bool custom_release_empty(uint64_t address);
void custom_set_record(struct block block, struct record record);
void custom_forget(uint64_t low, uint64_t high);
/* For when memory may be handed out unseen, so that no record can be trusted. */
void custom_end_tracking(void);
void custom_take_snapshot(void);
void custom_restore_snapshot(void);
