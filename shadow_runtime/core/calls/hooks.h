/* Hooks run at the first instruction of a guest function. Python describes each. */
#pragma once

#include "check/suspects.h"
#include "engine/seam.h"

SHARED enum hook_kind {
    HOOK_NONE, /* only a place that a watched call returns to */
    HOOK_ALLOCATE,
    HOOK_REALLOCATE,
    HOOK_FREE,
    HOOK_USABLE_SIZE,
    HOOK_CONTRACT,
    HOOK_RESOLVER,
    HOOK_CUSTOM,
    HOOK_MALLINFO,
    HOOK_MALLINFO2,
    HOOK_MALLOPT,
};

/* Arguments are numbered from 0. */
SHARED enum { NO_ARGUMENT = -1, REGISTER_ARGUMENTS = 6 };

SHARED enum allocation_flags {
    ALLOCATION_IS_ZEROED = 1,
    ALLOCATION_IS_PAGE_ALIGNED = 2,
    ALLOCATION_FILLS_PAGES = 4,
    ALLOCATION_ROUNDS_ALIGNMENT = 8,
    ALLOCATION_ONLY_LOOKS = 16,    /* as malloc_usable_size does */
    ALLOCATION_ENDS_TRACKING = 32, /* it may hand out memory, but its arguments are unknown */
};

SHARED struct allocation_rule {
    int64_t family, flags;
    /* Arguments. The size is multiplied by the factor, and `result` is as in posix_memalign. */
    int64_t size DEFAULT(NO_ARGUMENT), factor DEFAULT(NO_ARGUMENT), alignment DEFAULT(NO_ARGUMENT);
    int64_t pointer DEFAULT(NO_ARGUMENT), result DEFAULT(NO_ARGUMENT);
};

/* How far a function goes in the buffer at argument `pointer`. */
SHARED enum measure {
    MEASURE_NONE,
    MEASURE_COUNT,    /* `limit`, times `other` if there is one */
    MEASURE_INT,      /* `limit`, which is an int */
    MEASURE_STRING,   /* to its terminator, or `limit` */
    MEASURE_COPY,     /* the string at `other` */
    MEASURE_APPEND,   /* its own string, and then that at `other` or `limit` of it */
    MEASURE_COMPARE,  /* to where it differs from the string at `other`, or `limit` */
    MEASURE_CASELESS, /* likewise, but for the case of ASCII letters */
    MEASURE_SEARCH,   /* to the character `other`, or `limit`, or if there is none its terminator */
    MEASURE_FORMAT,   /* it is a printf format; `other` is the va_list, if any */
    MEASURE_SCAN,     /* likewise for scanf. This and the rest are known only at the return. */
    MEASURE_RESULT,   /* the result plus one, or `limit` */
    MEASURE_FOUND,    /* to the character at the result, or if that is null its terminator */
    MEASURE_PRODUCED, /* the string left in it, unless the result is null */
};

SHARED struct buffer_rule {
    int64_t measure, pointer,
        limit DEFAULT(NO_ARGUMENT), other DEFAULT(NO_ARGUMENT), is_write, is_text DEFAULT(1);
};

/* Those that the host can do in the guest's place. */
SHARED enum routine { NO_ROUTINE, MEMMOVE, MEMPCPY, MEMSET, MEMCMP, STRLEN, STRCMP, STRCPY, STPCPY };

/* Whether the first two buffers may overlap. glibc gives memcpy and memmove one address. */
SHARED enum overlap { OVERLAP_IS_ALLOWED, OVERLAP_IS_WRONG, OVERLAP_DEPENDS_ON_NAME };

struct contract {
    int64_t routine, unit, overlap;
    struct buffer_rule buffers[3];
};

struct hook {
    int64_t kind, name;
    union {
        struct allocation_rule allocation;
        struct contract contract;
    };
    uint64_t address;
    bool is_return_point;
};

struct call {
    const struct hook *hook;
    uint64_t sp, return_address, arguments[REGISTER_ARGUMENTS];
};

struct hook *hook_at(uint64_t address);
bool hooks_exist(void);
/* Makes an empty hook if there is none. */
struct hook *hook_add(uint64_t address);
void hooks_forget(uint64_t low, uint64_t high);
/* The helper. Returns whether it has done the function's work and set RIP. */
uint64_t hook_run(struct hook *hook);

uint64_t call_argument(const struct call *call, int64_t index);
/* Returns true, for the hook to pass on. */
bool call_return(const struct call *call, uint64_t result);
/* A suspect whose stack starts at the hooked function. */
struct suspect call_suspect(const struct call *call);

/* Each returns true if it has done the function's work. */
bool allocation_enter(const struct call *call);
bool custom_enter(const struct call *call);
bool contract_enter(const struct call *call);
void custom_leave(const struct call *call, uint64_t result);
void contract_leave(const struct call *call, uint64_t result);
