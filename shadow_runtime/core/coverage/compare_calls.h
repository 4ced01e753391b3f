/* Notes what memcmp, strcmp and their kin are given. */
#pragma once

#include "engine/seam.h"

/* With no flag, a function compares two buffers whose length is its third argument. */
enum compare_flags {
    COMPARES_TEXT = 1,     /* it stops at a terminator */
    COMPARES_WHOLE = 2,    /* it takes no length */
    COMPARES_CASELESS = 4, /* it ignores the case of ASCII letters */
    COMPARES_ANYWHERE = 8, /* it seeks the second in the first. If they are no text, a length follows each. */
};

/* `name` is that of a hook. */
void compare_calls_watch(uint64_t name, enum compare_flags flags);
/* For the first instruction of a block. */
void compare_calls_translate(uint64_t address);
/* Two buffers in guest memory, which need not be readable. */
void compare_buffers(uint64_t place, uint64_t left, uint64_t right, uint64_t size);
