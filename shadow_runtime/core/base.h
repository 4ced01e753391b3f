/* Small things that every part of the core uses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define NOINLINE __attribute__((noinline))
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* Python has these enums and structs too, under the same names: tools/generate_protocol.py finds the marks.
 */
#define SHARED
#define DEFAULT(value)

SHARED enum { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R8, R9, R10, R11, R12, R13, R14, R15, RIP };
SHARED enum { RFLAGS = RIP + 1, FS_BASE, GS_BASE, NO_REGISTER = 0xff };

/* Generated code has no way to pass on an allocation failure, so the run ends here. */
static inline void *must_have(void *memory) {
    if (!memory) {
        fputs("emusan: out of memory\n", stderr);
        _exit(125);
    }
    return memory;
}

static inline void *allocate_zeroed(size_t size) { return must_have(calloc(1, size ? size : 1)); }

/* Makes room for one more item in an array that doubles at each power of two. */
static inline void *grown(void *items, size_t count, size_t item_size) {
    return count & (count - 1) ? items : must_have(realloc(items, (count ? 2 * count : 1) * item_size));
}

/* The bytes below the stack pointer that a function may use without lowering it. */
enum { RED_ZONE = 128 };
