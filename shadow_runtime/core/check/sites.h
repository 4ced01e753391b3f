/* A site is one thing to do at one instruction, as Python's analysis planned it: mostly, to check its access.
 */
#pragma once

#include "check/suspects.h"
#include "engine/seam.h"

SHARED enum action {
    CHECK_ACCESS,
    CHECK_ADDRESS, /* nothing is known but the address */
    SAVE_ROOT,     /* before the instruction: the address, or with a size the word there */
    SAVE_ROOT_AFTER,
    DECLARE_TYPE,
    CONSTRUCT_TYPE,
    EXTEND_STACK,
    NOTE_ALLOCA_SIZE, /* the address is the size asked for, plus `low` */
    /* For the rest, see escapes.h. */
    CHECK_ESCAPE, /* the address is a pointer that is stored, passed or returned */
    STEP_POINTER, /* the pointer at the address gains `root_constant`, times `root_register` if there is one
                   */
    NOTE_LOAD,    /* `root_register` is loaded from the address */
    NOTE_STORE,   /* `root_register` is stored there */
    NOTE_RESULT,  /* a call has just returned */
    PASS_RESULT,  /* a root is returned as it is */
    NOTE_COPY,    /* a vector is stored at the address, and may hold pointers into the frame */
};

/* Where the origin of a root, or of an argument, is to be learnt. */
SHARED enum source_kind {
    SOURCE_UNKNOWN,
    SOURCE_PARAMETER, /* from the caller; `source` is the register */
    SOURCE_NOTED,     /* from the NOTE_LOAD or NOTE_RESULT that lies `source` bytes on */
    SOURCE_ESCAPE,    /* from the call's own CHECK_ESCAPE */
    SOURCE_VARIABLE,  /* it is a variable's address */
};

/* Where the root is, with `root_constant` added to all but ROOT_SAVED, for which it is the root's number. */
SHARED enum root {
    ROOT_IN_ADDRESS,
    ROOT_IN_REGISTER,
    ROOT_BESIDE_INDEX, /* the address minus the register */
    ROOT_IN_SLOT,      /* in memory at the register plus `root_offset` */
    ROOT_SAVED,        /* in the frame whose CFA is the register plus `root_offset` */
    ROOT_IS_LOCAL,     /* it is the variable of `object_size` bytes at the register */
    ROOT_IS_GLOBAL,
    ROOT_IS_THREAD_LOCAL,
};

SHARED enum site_flags {
    SITE_WRITES = 1,
    SITE_IS_OPTIMIZED = 2,
    SITE_HAS_RED_ZONE = 4,
    SITE_INDEXES_TYPE = 8,  /* held to the array that the layout table finds */
    SITE_NAMES_MEMBER = 16, /* held to `low` and `high`, which count from the root */
    SITE_IS_TRAILING = 32,  /* that member ends the static type */
    SITE_IS_FLEXIBLE = 64,  /* and has no real length */
    SITE_IS_GUESS = 128,    /* the compiler may have meant a neighbouring array */
    SITE_IS_DOUBTFUL = 256, /* the compiler may have moved the root out of its object */
    SITE_CONSTRUCTS = 512,  /* in an inlined constructor */
    SITE_TYPE_IS_GUESS = 1024,
    SITE_IS_FOLLOWER = 2048, /* checked with an earlier site, except under a debugger */
    SITE_HAS_PASSED = 4096,
    SITE_IS_WALKING = 8192, /* its first access is at the constant offset */
    SITE_IS_VARIABLE = 16384,
    SITE_MAY_VIEW_BYTES = 32768,     /* the member opens its struct, whose bytes may be meant instead */
    SITE_HAS_LOST_ROOT = 1 << 16,    /* an excuse has left it the check of its address alone */
    SITE_ONLY_TESTS_TYPE = 1 << 17,  /* its type is too unsure to give to an object */
    SITE_TYPE_IS_FROM_USE = 1 << 18, /* it tests only whether memory holds an integer or a float */
    SITE_TESTS_DOWNCAST = 1 << 19,   /* or only whether a class is another with the same base */
    SITE_IS_IN_THREAD = 1 << 20,     /* the address counts from the thread pointer */
    SITE_ESCAPES_AS_ARGUMENT = 1 << 21,
    SITE_ESCAPES_AS_RESULT = 1 << 22,
    SITE_ESCAPES_TO_MEMORY = 1 << 23,
    SITE_MAY_DANGLE = 1 << 24,           /* the place stored to may outlive a frame */
    SITE_ROOT_STARTS_VARIABLE = 1 << 25, /* strlen was given it; in a suspect, or the caller passed it so */
    SITE_HAS_BEEN_HELD = 1 << 26,
};

/* What a rule takes from a site. */
SHARED enum drop { DROPS_NAMED_MEMBER = 1, DROPS_INDEXED_MEMBER = 2, DROPS_TYPE = 4, DROPS_ROOT = 8 };

/* As Python packs it: `pc` counts from the function's origin, and `type` indexes the function's types.
 * The address is base + index_register * scale + displacement. */
SHARED struct site_plan {
    int32_t pc, action, flags, size;
    int32_t base DEFAULT(NO_REGISTER), index_register DEFAULT(NO_REGISTER), scale DEFAULT(1), displacement;
    int32_t root, root_register DEFAULT(NO_REGISTER), root_offset, root_constant;
    int32_t type, low, high, period;
    int32_t object_size; /* of the variable, or else of what the root is declared to point to */
    int32_t follower;    /* how many sites further on the next one is that shares this root and type, or 0 */
    /* The plan says all that the code seems to claim. If the rule is in force, it takes these parts away: at
     * once, or if excuses are counted, for each access that fails. */
    int32_t rule, drops;
    int32_t outer_low, outer_high; /* with a period: the array that holds the elements, if that is known */
    int32_t source_kind, source;
};

/* How its check is emitted; see hot_sites.h. */
enum __attribute__((packed)) tier {
    TIER_WATCHED,
    TIER_CALLED,
    TIER_CALLED_FOR_MANY,
    TIER_INLINE_BLOCK,
    TIER_INLINE_CONSTANT,
    TIER_INLINE_OBJECT
};

struct site {
    /* The last heap block that passed: a root at this offset in a block with this META has these bounds. */
    uint64_t block_offset, meta, relative_low, relative_span;
    /* The last object of any kind that passed. */
    uint64_t root_low, root_span, low, span;
    struct guard guard;

    int64_t first, end; /* what this site and its followers touch, counted from its own address */
    uint32_t calls;
    uint16_t block_hits, object_hits, plain_hits;
    enum tier tier;
    uint8_t patience; /* grows each time that it is watched again, which costs two translations */
    bool is_remembered, is_changed, has_met_uniform, must_look_again;
    struct site_plan plan;

    uint64_t pc, bias;
    struct site *follower, *next_at_instruction;
    struct note *note;
    struct {
        uint64_t number, last; /* of the walk that it is on, and its last address there */
        int64_t step;
    } walk;
};

void site_init(struct site *site, const struct site_plan *plan, uint64_t pc, uint64_t bias);

/* What its instruction is about to access, from the registers. */
uint64_t site_address(const struct site *site);

static inline bool passes_as_last_block(const struct site *site, uint64_t root, uint64_t address) {
    uint64_t block = root - site->block_offset;
    /* If the root is in another block than the last, `block` may be anywhere. */
    return in_heap(root) && address - root - site->relative_low < site->relative_span && in_heap(block - 8) &&
           page_table[(block - 8) / PAGE] & PROT_READ && block % 8 == 0 &&
           load_word(heap_header(block)) == site->meta + block;
}

static inline bool passes_as_last_object(const struct site *site, uint64_t root, uint64_t address) {
    return root - site->root_low < site->root_span && address - site->low < site->span &&
           guard_holds(&site->guard, cpu->registers[RSP]);
}

/* The number of addresses at which the site's accesses fit between two bounds. */
static inline uint64_t span_of(const struct site *site, uint64_t low, uint64_t high) {
    uint64_t size = site->end - site->first;
    return high >= low && high - low >= size ? high - low - size + 1 : 0;
}

/* No block has it, and no word is likely to hold its seal. */
#define NO_META UINT64_C(0xdeadbeef7f4a7c15)

static inline void site_remember_block(struct site *site, const struct object *block, uint64_t root,
                                       uint64_t low, uint64_t high) {
    site->block_offset = root - block->low, site->meta = block->record->meta.word;
    site->relative_low = low - site->first - root, site->relative_span = span_of(site, low, high);
    /* Inline code does not test a constant distance. */
    if (site->plan.root == ROOT_IN_ADDRESS &&
        -(int64_t)site->plan.root_constant - site->relative_low >= site->relative_span)
        site->meta = NO_META;
}

/* If the answer is uniform, it holds for any root in the object. */
static inline void site_remember_object(struct site *site, const struct object *object, uint64_t root,
                                        uint64_t low, uint64_t high, bool is_uniform) {
    site->root_low = is_uniform ? MIN(object->low, root) : root;
    site->root_span = is_uniform ? MAX(object->high, root + 1) - site->root_low : 1;
    site->low = low - site->first, site->span = span_of(site, low, high);
    site->guard = object->guard;
}

/* The helpers that generated code calls. */
void check_access(struct site *site, uint64_t root, uint64_t address);
void check_access_in_period(struct site *site, uint64_t root, uint64_t address);
void check_access_with_slot(struct site *site, uint64_t slot, uint64_t address);
void check_access_of_saved(struct site *site, uint64_t tag, uint64_t address);
void check_variable(struct site *site, uint64_t address);

/* Roots that no register keeps, by frame and number. One that is lost or evicted costs only precision. */
enum { SAVED_ROOT_COUNT = 1 << 13, SAVED_ROOT_SPREAD = 16 * 1237 };
extern struct saved_root { uint64_t tag, root; } saved_roots[SAVED_ROOT_COUNT];

static inline uint64_t saved_root_salt(uint64_t number) {
    return number << 44 | number * SAVED_ROOT_SPREAD % (1 << 17);
}

struct examination;
void site_remember(struct site *site, const struct examination *passed);
void site_forget(struct site *site);
/* Drops what sites remember of stacks and globals. */
void sites_forget_objects(void);
void sites_take_snapshot(void);
void sites_restore_snapshot(void);
