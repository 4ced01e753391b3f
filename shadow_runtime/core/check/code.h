/* What is known of the guest's code, by address. Python is asked when a piece is first translated. */
#pragma once

#include "check/sites.h"

SHARED enum code_mode {
    CODE_PLANNED,   /* it has debug info, and sites */
    CODE_UNPLANNED, /* its addresses are checked */
    CODE_RUNTIME,   /* likewise, but it may be a string routine of libc */
};

/* A call or a tail call, and where the origin of one of its arguments is to be learnt. Each has at least one.
 */
SHARED struct passing {
    int32_t pc, size, is_tail_call, is_direct;
    int32_t argument_register DEFAULT(NO_REGISTER), source_kind, source;
};

/* Python's answer goes on with the ranges' bounds and the types' ids as words, then the passings, the frame's
 * rows and the sites' plans. The origin and the bounds lack the bias. */
SHARED struct code_header { int64_t mode, bias, origin, range_count, type_count, passings_size, rows_size; };

struct code {
    enum code_mode mode;
    uint64_t bias, origin;
    const struct passing *passings, *end_of_passings; /* by address, which counts from the origin */
    const struct frame_row *rows;
    size_t rows_size, site_count;
    /* Most code of a function never runs, so a site is made only when it is asked for. */
    struct planned_site {
        int32_t pc;
        uint32_t packed_at;
        struct site *site;
    } sites[]; /* by address, and followed by their packed plans */
};

struct code *code_at(uint64_t address);
/* NULL if none of it has run. */
struct code *code_known_at(uint64_t address);
/* The first site of the instruction, or NULL. */
struct site *code_site_at(struct code *code, uint64_t address);
void code_forget(uint64_t low, uint64_t high);

enum counter {
    TYPE_CHECKS,
    BOUNDS_CHECKS,
    ADDRESS_ONLY,
    WITH_ROOT,
    WITH_TYPE,
    DEBUG_ADDRESS_ONLY,
    COUNTER_COUNT,
};
extern uint64_t counters[COUNTER_COUNT];
