#include "check/dynamic_types.h"

#include "check/custom.h"
#include "table.h"

enum { SMALLEST_POOL = 128, LARGEST_VARIANT = 32 };

static const struct layout ANYTHING = {.flags = LAYOUT_MATCHES | LAYOUT_IS_WIDE | LAYOUT_IS_OPEN_ENDED};

void type_set(struct object *object, uint32_t type, bool is_weak) {
    struct block block = {object->low, object->record};
    struct record record = *block.record;
    object->type = record.meta.type = type;
    record.meta.is_weak = is_weak;
    if (object->storage == STORAGE_CUSTOM) return custom_set_record(block, record);
    heap_set_meta(block, record.meta);
    object->guard.value = heap_seal(record.meta, block.address);
}

/* The type that makes sense of a use that did not match, or the present one if the use is wrong. */
static uint32_t explain(const struct object *object, uint64_t offset, uint32_t type, enum use use,
                        struct layout layout) {
    uint64_t size = object->high - object->low, old_size = type_size(object->type),
             new_size = type_size(type);
    bool is_weak = object->record->meta.is_weak, is_write = use != USE_READ;
    if (use >= USE_CONSTRUCT && !(layout.flags & LAYOUT_REFINES))
        return !offset && new_size == size && use == USE_CONSTRUCT ? type : TYPE_BYTES;
    if (use == USE_PERHAPS_CONSTRUCT && new_size != size) return object->type;
    /* The type was guessed from a store in an inlined constructor, which may have been to another object. */
    if (is_weak && old_size == size && !(layout.flags & LAYOUT_REFINES))
        return layout.flags & LAYOUT_IS_DOWNCAST ? object->type : TYPE_BYTES;
    /* Elements after the first are only presumed, and a flexible array may be mere room. */
    bool is_payload = offset >= old_size || layout.flags & LAYOUT_IS_IN_TAIL;
    /* Records whose size is known only at run time may be shorter than their struct. */
    bool is_next_record = type == object->type && size > old_size && 2 * offset >= old_size;
    if (offset) return is_payload || is_next_record || is_weak ? TYPE_BYTES : object->type;
    /* Room is often made for only the part of a struct that will be used. */
    if (layout.flags & LAYOUT_REFINES && (new_size <= size || size > old_size)) return type;
    if (is_weak && new_size <= size && (is_write || new_size > old_size)) return type;
    /* A small block that was first seen through a pointer to a number may be a union that holds one. */
    if (is_weak && size <= LARGEST_VARIANT && MAX(old_size, new_size) <= 8) return TYPE_BYTES;
    /* The block is being put on a free list, from which it may come back as anything. */
    bool is_recycled = is_write && layout.flags & LAYOUT_IS_FREE_LIST && new_size <= size;
    return is_recycled ? UNTYPED : object->type;
}

/* Such an array, once written as another type, is a pool from then on. A stack variable cannot keep that in
 * mind.
 */
static bool is_made_pool(struct object *object, uint64_t offset, enum use use, struct layout layout) {
    bool is_large = object->high - object->low >= SMALLEST_POOL;
    if (object->storage == STORAGE_STACK) return is_large;
    if ((use == USE_READ && !(offset && is_large)) || layout.flags & LAYOUT_REFINES) return false;
    if (object->record)
        type_set(object, TYPE_BYTES, false);
    else
        global_set_type(object, TYPE_BYTES);
    return true;
}

/* A variable has no META to hold the class that placement new puts in it, so it is anything from then on. */
static bool is_rebuilt(const struct object *object, enum use use) {
    static struct table rebuilt;
    uint64_t key = mix(object->low, object->type);
    if (use == USE_CONSTRUCT) table_set(&rebuilt, key, true);
    return table_get(&rebuilt, key);
}

struct layout type_match(struct object *object, uint64_t pointer, bool is_backward, uint32_t type,
                         enum use use) {
    uint64_t offset = pointer - object->low, size = object->high - object->low;
    bool may_bind = object->record && type > TYPE_STRING;
    if (!object->type && may_bind && !offset) {
        bool is_exact = type_size(type) == size;
        bool is_guess = use == USE_PERHAPS_CONSTRUCT;
        if (is_exact || !is_guess) type_set(object, type, !is_exact || is_guess);
    }
    if (is_bytes(object->type)) {
        struct layout layout = ANYTHING;
        /* An untyped block waits for a use at its start. */
        if (object->type || !may_bind) layout.flags |= LAYOUT_IS_UNIFORM;
        return layout;
    }
    struct layout layout = layout_find(object->type, object->record, offset, is_backward, type);
    if (is_backward && !(layout.flags & LAYOUT_MATCHES) && offset < size)
        layout = layout_find(object->type, object->record, offset, is_backward = false, type);
    if (unlikely(layout.flags & LAYOUT_MAY_BE_ROOM) && is_made_pool(object, offset, use, layout))
        return ANYTHING;
    if (likely(layout.flags & LAYOUT_MATCHES)) return layout;
    if (!may_bind) return !object->record && is_rebuilt(object, use) ? ANYTHING : layout;
    uint32_t explained = explain(object, offset, type, use, layout);
    if (explained == object->type) return layout;
    type_set(object, explained, explained == type && object->record->meta.is_weak && type_size(type) != size);
    return is_bytes(explained) ? ANYTHING : layout_find(explained, true, offset, is_backward, type);
}
