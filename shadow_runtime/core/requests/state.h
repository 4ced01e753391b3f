/* All that client requests have declared, in one place so that a snapshot can hold it. */
#pragma once

#include "ranges.h"

enum request_set {
    FORBIDDEN,          /* spans that may not be accessed */
    FORBIDDEN_ON_STACK, /* those of them that lapse with their frame */
    OPENED,             /* spans outside any object that the program has said it may access */
    IGNORED,            /* spans in which bad addresses are not to be reported */
    STACKS,             /* registered stacks, each with its number */
    STACK_NUMBERS,      /* the way back */
    POOLS,              /* by anchor; see allocators.c */
    CHUNKS,             /* by pool and address; see chunks.h */
    SILENT_THREADS,     /* by thread pointer, how often each has turned reports off */
    SET_COUNT,
};

/* Whether anything has been declared. Until then the rest of the core skips all of this. */
extern bool requests_are_used;
extern struct ranges request_sets[SET_COUNT];

static inline const struct ranges *known(enum request_set set) { return &request_sets[set]; }
/* The same set, for a change. */
struct ranges *changed(enum request_set set);

void request_sets_take_snapshot(void);
/* False if nothing had changed. */
bool request_sets_restore_snapshot(void);
