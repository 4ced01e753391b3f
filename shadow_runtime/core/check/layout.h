/* The layout hash table: for a dynamic type, an offset in it and a static type, the sub-object that matches.
 * Python computes each entry when it is first looked up. */
#pragma once

#include "check/rules.h"

/* Ids with a fixed meaning. The last two are static types only: the views of mem* and of str* functions. */
SHARED enum { UNTYPED, TYPE_BYTES, TYPE_BUFFER, TYPE_STRING };

static inline bool is_bytes(uint32_t type) { return type <= TYPE_BYTES; }

SHARED enum layout_flags {
    LAYOUT_MATCHES = 1,
    LAYOUT_IS_WIDE = 2,            /* the bounds are those of the whole object */
    LAYOUT_IS_OPEN_ENDED = 4,      /* a trailing array of the static type may run to the end of the object */
    LAYOUT_IS_UNIFORM = 8,         /* every element of the object gives this same answer */
    LAYOUT_REFINES = 16,           /* the static type begins with the dynamic one */
    LAYOUT_IS_DOWNCAST = 32,       /* what the two share is a C++ base class */
    LAYOUT_IS_FREE_LIST = 64,      /* the static type is a link or two */
    LAYOUT_IS_IN_TAIL = 128,       /* the offset is in a flexible array */
    LAYOUT_MAY_BE_ROOM = 256,      /* an array of numbers may be serving as aligned storage */
    LAYOUT_IS_LEADING = 512,       /* the buffer is a struct's first member, and only writes are held to it */
    LAYOUT_DERIVES = 1024,         /* the static type is a C++ class with a base */
    LAYOUT_IS_ON_LINK = 2048,      /* the dynamic type is nothing but a link to its own kind */
    LAYOUT_IS_MEMBER_ARRAY = 4096, /* the bounds are those of one */
    LAYOUT_KIND_DIFFERS = 8192,    /* one is an integer and the other a float */
    LAYOUT_IS_IN_UNION = 16384,
};

struct layout {
    uint64_t low, high; /* offsets in the object */
    int64_t shared;     /* on a mismatch, how many leading bytes the two types agree on */
    unsigned flags;
    /* The rule that widened the bounds, made the match, or found what is shared. */
    enum rule rule;
    uint64_t strict_low, strict_high; /* the bounds without rules, if `settings.counts_excuses` */
};

uint64_t type_size(uint32_t type);
bool type_is_flexible(uint32_t type); /* it ends in `tail[]`, `tail[0]` or `tail[1]` */
/* `is_repeated` is for a heap block, which holds as many of its type as fit. */
struct layout layout_find(uint32_t dynamic_type, bool is_repeated, uint64_t offset, bool is_backward,
                          uint32_t static_type);
/* The lowest offset that lies in the same members, and like this one is in first elements or later ones. */
uint64_t layout_fold(uint32_t dynamic_type, bool is_repeated, uint64_t offset);
