/* Finds the object that a pointer points into: a heap block, a stack variable or a global. */
#pragma once

#include "check/frames.h"
#include "check/heap.h"

SHARED enum storage {
    STORAGE_UNKNOWN, /* `low` and `high` are a range in which nothing is known */
    STORAGE_HEAP,
    STORAGE_CUSTOM,
    STORAGE_STACK,
    STORAGE_GLOBAL,
    STORAGE_DEAD_STACK,
    STORAGE_LITERAL,
};

/* What DWARF says of a stack variable where its frame stands. */
SHARED enum standing {
    VARIABLE_IS_ALIVE,
    VARIABLE_HAS_ENDED,
    /* These are for optimised code, and count only while the frame is in a call. */
    VARIABLE_MAY_HAVE_ENDED,
    VARIABLE_MAY_SHARE, /* it is the one in scope, of several that have the place */
};

/* In place of a global's type. */
SHARED enum { GAP = -1, GAP_OF_CONSTANTS = -2 };

/* What was found holds while `*word` is `value` and the stack pointer is at most `highest_sp`. A guard can be
 * fooled by stale stack contents, so it may let a check pass, but never fail one. */
struct guard {
    const void *word;
    uint64_t value, highest_sp;
};

struct object {
    uint64_t low, high;
    uint32_t type;
    enum storage storage;
    struct record *record; /* of a heap or custom block */
    uint64_t frame_pc;     /* in the frame that holds a stack variable */
    struct guard guard;
    uint32_t frame_offset; /* which tells it from the others there; for a thread-local, from its pointer */
    enum standing standing;
};

/* What Python is told of an object. */
SHARED struct object_facts {
    uint64_t storage, low, high, type, frame_pc, frame_offset, family, allocation_stack, free_stack, is_freed;
};

static inline bool guard_holds(const struct guard *guard, uint64_t sp) {
    return load_word(guard->word) == guard->value && sp <= guard->highest_sp;
}

extern const struct guard ALWAYS_HOLDS, NEVER_HOLDS;

/* Where the guest is. A `pc` of 0 means the first instruction of a hooked function. */
struct place {
    uint64_t pc;
    bool has_red_zone; /* the code may keep data below the stack pointer */
    bool may_recall;   /* an earlier answer may be used while its guard holds */
};

static inline void object_from_block(struct block block, struct object *object) {
    union meta meta = block.record->meta;
    *object = (struct object){block.address,
                              block.address + meta.size,
                              meta.type,
                              STORAGE_HEAP,
                              block.record,
                              0,
                              {heap_header(block.address), heap_seal(meta, block.address), UINT64_MAX},
                              0,
                              VARIABLE_IS_ALIVE};
}

static inline bool is_out_of_scope(const struct object *object) {
    return object->standing == VARIABLE_HAS_ENDED || object->standing == VARIABLE_MAY_HAVE_ENDED;
}

/* `is_backward` says that the pointer is used to reach what lies before it, so that it may be an end pointer.
 */
void object_find(uint64_t pointer, bool is_backward, struct place place, struct object *object);
/* Likewise, but for a custom allocator's object it finds the arena. */
void object_find_outermost(uint64_t pointer, bool is_backward, struct place place, struct object *object);
/* Drops what was learnt of globals and stacks. */
void objects_forget(uint64_t low, uint64_t high);
void objects_forget_stacks(void);

/* The part of the current thread's stack that holds frames. */
extern uint64_t stack_low, stack_high;
void stack_find(uint64_t address, struct place place, struct object *object);
bool stack_is_unoptimized(const struct object *variable);
/* While its frame is at that address, the variable is taken to be absent. */
void stack_hide_variable(const struct object *variable);
/* The function that holds `pc` is about to lower the stack pointer, for alloca or a variable-length array. */
void stack_extend(uint64_t pc, uint64_t new_sp, uint64_t argument_room);
/* The next extension is for an alloca of this size, which the compiler rounds after adding `slack`. */
void stack_note_alloca(uint64_t padded_size, uint64_t slack);
/* Steps up to the frame that holds the address. */
bool stack_frame_holding(uint64_t address, struct frame *frame);
/* With stack clash protection the pointer goes down in steps first, which belong to the same extent. */
void stack_probe(int64_t step);
/* Where a thread that is not running stands. `registers` is NULL if it runs or has ended. */
void stack_park(uint64_t low, uint64_t high, const uint64_t *registers, uint64_t pc);
/* Cuts a range of unknown memory down to the part around an address that is no thread's stack. */
void stack_exclude(uint64_t address, struct object *gap);
bool stack_find_parked(uint64_t address, struct object *object);
