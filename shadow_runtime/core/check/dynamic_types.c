#include "check/dynamic_types.h"

#include "check/custom.h"
#include "check/questions.h"
#include "check/sites.h"
#include "table.h"

enum { SMALLEST_POOL = 128, LARGEST_VARIANT = 32 };

static const struct layout ANYTHING = {.flags = LAYOUT_MATCHES | LAYOUT_IS_WIDE | LAYOUT_IS_OPEN_ENDED};

/* A variable has no META to say that it has lost its type, so those that have are listed. */
static struct table untyped_variables, untyped_since_snapshot;

static uint64_t key_of(const struct object *variable) { return mix(variable->low, variable->type); }

/* Evidence that a block is an array, and no header with a payload. What is evicted costs only findings. */
static uint64_t proofs[1 << 10], proofs_at_snapshot[COUNT_OF(proofs)];

static void prove(uint64_t key) { proofs[key % COUNT_OF(proofs)] = key; }
static bool is_proven(uint64_t key) { return proofs[key % COUNT_OF(proofs)] == key; }

static uint64_t element_key(struct block block, uint64_t address) {
    union meta meta = block.record->meta;
    return mix(mix(meta.word, block.address), (address - block.address) / type_size(meta.type));
}

/* A later block at the address, from another call, inherits nothing. */
static uint64_t calloc_key(struct block block, uint64_t element_size) {
    return mix(mix(block.address, element_size), block.record->allocation_stack);
}

void type_note_calloc(uint64_t address, uint64_t element_size) {
    struct block block = heap_find(address);
    if (block.record) prove(calloc_key(block, element_size));
}

void type_note_element(struct block block, uint64_t address) {
    if (address - block.address >= type_size(block.record->meta.type)) prove(element_key(block, address));
}

/* An allocator may count its room in headers. What it hands out then begins where an element does. */
static bool is_in_proven_element(const struct object *block, uint64_t offset, uint64_t size, enum use use) {
    uint64_t element_size = type_size(block->type);
    if (offset % element_size == 0 && (use != USE_READ || size > 8)) return false;
    return (block->high - block->low) % element_size == 0 &&
           (block->record->meta.is_proven_array ||
            is_proven(element_key((struct block){block->low, block->record}, block->low + offset)));
}

void type_set(struct object *object, uint32_t type, bool is_weak) {
    struct block block = {object->low, object->record};
    struct record record = *block.record;
    object->type = record.meta.type = type;
    record.meta.is_weak = is_weak;
    record.meta.is_proven_array =
        !is_bytes(type) && !is_weak &&
        (record.meta.family == FAMILY_NEW_ARRAY || is_proven(calloc_key(block, type_size(type))));
    if (object->storage == STORAGE_CUSTOM) return custom_set_record(block, record);
    heap_set_meta(block, record.meta);
    object->guard.value = heap_seal(record.meta, block.address);
}

void type_drop(struct object *object) {
    if (object->record)
        type_set(object, TYPE_BYTES, false);
    else
        table_set(memory_has_snapshot ? &untyped_since_snapshot : &untyped_variables, key_of(object), true);
}

static bool is_untyped(const struct object *variable) {
    return table_get(&untyped_variables, key_of(variable)) ||
           table_get(&untyped_since_snapshot, key_of(variable));
}

void types_take_snapshot(void) {
    const struct table *recent = &untyped_since_snapshot;
    for (size_t i = 0; recent->entries && i <= recent->mask; i++)
        if (recent->entries[i].key) table_set(&untyped_variables, recent->entries[i].key - 1, true);
    table_deinit(&untyped_since_snapshot);
    memcpy(proofs_at_snapshot, proofs, sizeof proofs);
}

void types_restore_snapshot(void) {
    if (untyped_since_snapshot.used) table_deinit(&untyped_since_snapshot), sites_forget_objects();
    memcpy(proofs, proofs_at_snapshot, sizeof proofs);
}

/* The block's own type was only that of its first use. */
static uint32_t better_guess(const struct object *object, uint64_t offset, uint32_t type, enum use use,
                             struct layout layout) {
    uint64_t size = object->high - object->low, old_size = type_size(object->type),
             new_size = type_size(type);
    /* It came from a store in an inlined constructor, which may have been to another object. */
    if (old_size == size) return layout.flags & LAYOUT_IS_DOWNCAST ? object->type : TYPE_BYTES;
    if (offset) return TYPE_BYTES;
    if (new_size <= size && (use != USE_READ || new_size > old_size)) return type;
    /* A small block that was first seen through a pointer to a number may be a union that holds one. */
    return size <= LARGEST_VARIANT && MAX(old_size, new_size) <= 8 ? TYPE_BYTES : object->type;
}

/* The type that makes sense of a use that did not match, or the present one if the use is wrong. */
static uint32_t explain(const struct object *object, uint64_t offset, uint32_t type, enum use use,
                        struct layout layout) {
    uint64_t size = object->high - object->low, old_size = type_size(object->type),
             new_size = type_size(type);
    uint32_t old = object->type;
    bool is_weak = object->record->meta.is_weak;
    if (use >= USE_CONSTRUCT && !(layout.flags & LAYOUT_REFINES)) {
        if (!applies(RULE_PLACEMENT_NEW)) return old;
        return !offset && new_size == size && use == USE_CONSTRUCT ? type : TYPE_BYTES;
    }
    if (use == USE_PERHAPS_CONSTRUCT && new_size != size) return old;
    /* Room is often made for only the part of a struct that will be used. */
    if (layout.flags & LAYOUT_REFINES && (new_size <= size || size > old_size) &&
        applies(is_weak || layout.flags & LAYOUT_DERIVES ? RULE_GUESSED_TYPE : RULE_BASE_FIRST))
        return type;
    if (offset && is_in_proven_element(object, offset, new_size, use)) return old;
    /* Either the block holds several records of nearly their full size, or less than one of that. */
    bool is_next_record = size > old_size ? 2 * offset >= old_size : size < old_size;
    if (offset && type == old && is_next_record && applies(RULE_SHORT_RECORDS)) return TYPE_BYTES;
    /* A header of variable size may be cut short, at a member that it does not need. */
    bool is_rest = offset && type_is_flexible(old) && (offset + new_size == size || type_is_flexible(type));
    if ((offset >= old_size || layout.flags & LAYOUT_IS_IN_TAIL || is_rest) &&
        applies(RULE_HEADER_AND_PAYLOAD))
        return TYPE_BYTES;
    if (layout.flags & LAYOUT_IS_ON_LINK && size >= 2 * MAX(old_size, new_size) &&
        applies(RULE_SLAB_OF_LINKS))
        return TYPE_BYTES;
    uint32_t guess = is_weak ? better_guess(object, offset, type, use, layout) : old;
    if (guess != old && applies(RULE_GUESSED_TYPE)) return guess;
    bool is_linked = use != USE_READ && layout.flags & LAYOUT_IS_FREE_LIST && new_size <= size;
    return is_linked && applies(RULE_FREE_LIST) ? UNTYPED : old;
}

/* As in `static double room[64]; struct big *b = (struct big *)room;`. */
static bool is_made_pool(const struct object *object, uint64_t offset, enum use use, struct layout layout) {
    bool is_large = object->high - object->low >= SMALLEST_POOL;
    if (object->storage == STORAGE_STACK) return is_large;
    return (use != USE_READ || (offset && is_large)) && !(layout.flags & LAYOUT_REFINES);
}

/* In `struct { int a[4], b[4]; }`, `a + 4` is also `b`. */
static struct layout find_either_way(const struct object *object, uint64_t offset, bool *is_backward,
                                     uint32_t type) {
    struct layout layout = layout_find(object->type, object->record, offset, *is_backward, type);
    bool matches = layout.flags & LAYOUT_MATCHES;
    if (likely(!*is_backward) || offset >= object->high - object->low) return layout;
    if (matches && is_in_force(RULE_END_OF_MEMBER) && !settings.counts_excuses) return layout;
    struct layout onward = layout_find(object->type, object->record, offset, false, type);
    bool starts_member = offset && onward.flags & LAYOUT_MATCHES && onward.low == offset;
    if (matches && (!starts_member || applies(RULE_END_OF_MEMBER))) return layout;
    *is_backward = false;
    return onward;
}

/* For a class with a destructor, new[] keeps the number of elements in the word before the first. */
static void bind_counted_array(struct object *block, uint32_t element) {
    static struct table known;
    uint64_t count, size = block->high - block->low - 8;
    if (!memory_read_word(block->low, &count) || size % type_size(element) ||
        size / type_size(element) != count)
        return;
    if (!table_get(&known, element)) {
        struct answer answer = ASK(ASK_COUNTED_ARRAY, element);
        table_set(&known, element, answer.size == 8 && answer.words[0] ? answer.words[0] : TYPE_BYTES);
    }
    type_set(block, table_get(&known, element), false);
}

struct layout type_match(struct object *object, uint64_t pointer, bool is_backward, uint32_t type,
                         enum use use) {
    uint64_t offset = pointer - object->low, size = object->high - object->low;
    bool may_bind = object->record && type > TYPE_STRING && use != USE_TEST;
    /* What is read from an object before any write is its allocator's, such as the link of a free list. */
    if (!object->type && may_bind && !offset && !(use == USE_READ && custom_is_declared(object->record))) {
        bool is_exact = type_size(type) == size;
        bool is_guess = use == USE_PERHAPS_CONSTRUCT;
        if (is_exact || !is_guess) type_set(object, type, !is_exact || is_guess);
    }
    if (unlikely(use == USE_CONSTRUCT) && !object->type && may_bind && offset == 8 && size > 8 &&
        object->record->meta.family == FAMILY_NEW_ARRAY)
        bind_counted_array(object, type);
    if (is_bytes(object->type)) {
        struct layout layout = ANYTHING;
        /* An untyped block waits for a use at its start. */
        if (object->type || !(object->record && type > TYPE_STRING)) layout.flags |= LAYOUT_IS_UNIFORM;
        return layout;
    }
    struct layout layout = find_either_way(object, offset, &is_backward, type);
    if (likely(layout.flags & LAYOUT_MATCHES)) return layout;
    if (!object->record && is_untyped(object))
        return (struct layout){.flags = ANYTHING.flags | LAYOUT_IS_UNIFORM};
    if (use == USE_TEST) return layout;
    if ((layout.flags & LAYOUT_MAY_BE_ROOM && is_made_pool(object, offset, use, layout) &&
         applies(RULE_NUMBERS_AS_ROOM)) ||
        (!object->record && use == USE_CONSTRUCT && applies(RULE_PLACEMENT_NEW))) {
        type_drop(object);
        return ANYTHING;
    }
    uint32_t explained = may_bind ? explain(object, offset, type, use, layout) : object->type;
    if (explained == object->type) return layout;
    type_set(object, explained, explained == type && object->record->meta.is_weak && type_size(type) != size);
    return is_bytes(explained) ? ANYTHING : layout_find(explained, true, offset, is_backward, type);
}

bool type_has_fixed_tail(const struct object *object, uint64_t pointer) {
    if (object->storage != STORAGE_HEAP || object->record->meta.is_weak || type_is_flexible(object->type))
        return false;
    uint64_t size = type_size(object->type);
    union meta meta = object->record->meta;
    /* calloc's first element may still be a header, with its room counted in headers. */
    return meta.size == size ||
           (meta.is_proven_array && (meta.family == FAMILY_NEW_ARRAY || pointer - object->low >= size));
}

void type_fix_tail(const struct object *object, uint64_t pointer, uint32_t type, struct layout *layout) {
    if (!type_has_fixed_tail(object, pointer)) return;
    uint64_t offset = pointer - object->low, element = offset - offset % type_size(object->type);
    *layout = layout_find(object->type, false, offset - element, false, type);
    layout->low += element, layout->high += element;
    if (layout->strict_high) layout->strict_low += element, layout->strict_high += element;
}
