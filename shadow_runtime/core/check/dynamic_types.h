/* How heap blocks get and change their dynamic types. */
#pragma once

#include "check/layout.h"
#include "check/suspects.h"

/* A test changes no object's type. */
enum use { USE_TEST, USE_READ, USE_WRITE, USE_CONSTRUCT, USE_PERHAPS_CONSTRUCT };

/* Looks a use of the object up in the layout table. A block's type changes if that explains the use. */
struct layout type_match(struct object *object, uint64_t pointer, bool is_backward, uint32_t type,
                         enum use use);
/* A weak type is only that of the first use seen, and gives way more easily. */
void type_set(struct object *object, uint32_t type, bool is_weak);
/* calloc has made the block as an array of elements of this size. */
void type_note_calloc(uint64_t address, uint64_t element_size);
/* The element at the address has been used as the block's own type. */
void type_note_element(struct block block, uint64_t address);
/* Whether the struct that holds the pointer has no room behind it for its last member to grow into. */
bool type_has_fixed_tail(const struct object *object, uint64_t pointer);
/* If so, replaces bounds that `trailing-array` has widened. */
void type_fix_tail(const struct object *object, uint64_t pointer, uint32_t type, struct layout *layout);
/* The object may hold anything from now on. */
void type_drop(struct object *object);

void types_take_snapshot(void);
void types_restore_snapshot(void);

/* In an object with room for only one, a pointer to any other place would be astray. */
static inline bool may_be_uniform(const struct object *object, uint32_t type) {
    return type <= TYPE_STRING || object->high - object->low != type_size(type);
}
