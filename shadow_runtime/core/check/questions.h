/* What the C core asks of Python. `_core.pyi` gives each question's arguments and answer. */
#pragma once

#include "base.h"

SHARED enum question {
    ASK_CODE,
    ASK_FRAME,
    ASK_VARIABLES,
    ASK_GLOBAL,
    ASK_TYPE,
    ASK_LAYOUT,
    ASK_REFILL,
    ASK_DRAIN,
    ASK_VERDICT,
    ASK_RESOLVED,
    ASK_COPIER,
    ASK_REQUEST,
    ASK_REQUEST_NAME,
    ASK_LITERAL,
    ASK_THREAD_LOCAL,
    ASK_COUNTED_ARRAY,
    QUESTION_COUNT,
};

/* Valid until the next question. If Python raised, it is empty and the CPU is about to stop. */
struct answer {
    const int64_t *words;
    size_t size; /* in bytes */
};

struct answer ask(enum question question, const uint64_t *arguments, size_t count);
#define ASK(question, ...)                                                                                   \
    ask(question, (uint64_t[]){__VA_ARGS__}, sizeof((uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))

static inline void *copy_of(const void *data, size_t size) {
    return size ? memcpy(allocate_zeroed(size), data, size) : allocate_zeroed(1);
}
