/* The guest's LOCK-prefixed instructions, atomic even where another process shares the memory.
 * Not handled: an operand that is not naturally aligned is updated in two steps. */
#pragma once

#include "base.h"

enum {
    ATOMIC_EXCHANGE,
    ATOMIC_COMPARE_EXCHANGE,
    ATOMIC_ADD,
    ATOMIC_AND,
    ATOMIC_OR,
    ATOMIC_XOR,
    ATOMIC_GIVES_NEW = 8,
};

/* A helper. Returns the old value, unless ATOMIC_GIVES_NEW is added to the operation. */
uint64_t atomic_update(int operation, int size, uint64_t address, uint64_t operand, uint64_t expected);
/* `cmpxchg8b` and `cmpxchg16b`, but for the flags. */
bool atomic_exchange_pair(uint64_t address, int size, void *return_address);
