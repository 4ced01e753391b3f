/* A check that failed is a suspect. Python judges each once; its repeats are only counted. */
#pragma once

#include "check/objects.h"
#include "check/rules.h"

SHARED enum problem {
    NO_PROBLEM,
    TYPE_CONFUSION,
    TYPE_ABUSE,
    SUBOBJECT_OVERFLOW,
    OUT_OF_BOUNDS,
    USE_AFTER_FREE,
    USE_AFTER_RETURN,
    USE_AFTER_SCOPE,
    DOUBLE_FREE,
    INVALID_FREE,
    MISMATCHED_FREE,
    UNINITIALISED_VALUE,
    OVERLAPPING_COPY, /* from `root` to `address`; the bounds are those of the bytes that both hold */
    FORBIDDEN_ACCESS, /* to memory that the program has closed by a client request; see requests/forbidden.h
                       */
};

/* What an excuse covers besides the suspect that earned it. That of a call covers only the same callers. */
SHARED enum scope {
    SCOPE_LANDING,   /* this instruction, from this place in such an object to that place */
    SCOPE_ROOT,      /* likewise, wherever it lands */
    SCOPE_CALLERS,   /* likewise, but only for these callers */
    SCOPE_SITE,      /* this instruction: its own code is the evidence */
    SCOPE_VARIABLE,  /* the stack variable is not as DWARF says while its frame is at this address */
    SCOPE_OBJECT,    /* this object has lost its type */
    SCOPE_UNDECIDED, /* no verdict yet: see walks.h */
};

/* A verdict of 0 or more is the group that the finding belongs to. */
SHARED enum { NO_FINDING = -1 };
/* For the number of frames that a verdict rests on. */
SHARED enum { REPORTED_DEPTH = 48, WHOLE_STACK = 0xff };

struct excuse {
    enum rule rule;
    enum scope scope;
};

struct suspect {
    enum problem problem;
    uint64_t pc;   /* of the instruction, or of the hooked function */
    uint64_t here; /* the instruction that the registers belong to; 0 at the start of a hooked function */
    uint64_t name; /* Python's number for the function or system call; 0 for an instruction */
    uint64_t address, size;
    bool is_write;
    uint64_t root;
    uint32_t type;  /* the static type, or for a free its family */
    unsigned flags; /* those of the site */
    struct object object;
    uint64_t low, high;   /* the bounds that were left */
    uint64_t left_at;     /* the instruction that took the pointer out of its object, or kept it, or 0 */
    struct excuse excuse; /* set by `suspect_judge` */
};

/* What Python is told of a suspect. */
SHARED struct suspect_facts {
    uint64_t problem, stack, name, address, size, is_write, root, type, flags, low, high;
    uint64_t storage, object_low, object_high, object_type, frame_pc, frame_offset;
    uint64_t family, allocation_stack, free_stack, is_proven_array;
    uint64_t standing, left_at;
    uint64_t walk_start, walk_end; /* all that its loop touched outside the bounds, once that has ended */
};

SHARED struct settings {
    uint64_t problems, rules; /* a bit for each that is looked for, and for each that is in force */
    uint64_t counts_checks, stops_at_findings;
    uint64_t counts_excuses, explains; /* the latter by stack too */
    uint64_t keeps_whole_stacks;       /* suppressions may name any frame */
};
extern struct settings settings;

static inline bool looks_for(enum problem problem) { return settings.problems >> problem & 1; }

int64_t suspect_judge(struct suspect *suspect);
/* For one whose registers are gone. It stands for that many accesses. */
void suspect_judge_later(const struct suspect_facts *facts, uint64_t accesses);
struct suspect_facts suspect_facts_of(const struct suspect *suspect);
/* `depth` may be WHOLE_STACK. */
uint32_t suspect_stack(const struct suspect *suspect, int depth);

/* Whether the finding just judged should stop the CPU. Asking clears it. */
bool suspect_wants_stop(void);
/* The check will not be made again when the CPU goes on. */
void suspects_stop_is_late(void);
/* The library call now starting has been reported, so what it does inside is not. */
void suspects_mute_call(void);
void suspects_unmute_call(uint64_t sp);
bool suspects_call_has_failed(void);
/* That, or the call will be checked when it returns. */
bool suspects_are_muted(void);

/* Takes the repeats of one group that have not been taken yet. False when there are none left. */
bool suspects_take_repeats(uint64_t *group, uint64_t *times);
/* Every finding is new again. */
void suspects_forget_groups(void);
