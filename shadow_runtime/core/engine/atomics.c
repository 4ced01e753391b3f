#include "engine/atomics.h"

#include "engine/machine.h"
#include "engine/memory.h"

#if defined(__x86_64__)
#pragma GCC target("cx16")
#endif

typedef unsigned __int128 wide;

static void *writable(uint64_t address, int size, void *return_address) {
    machine_require(address, size, PROT_WRITE, return_address);
    memory_will_write(address, size);
    return host(address);
}

#define FOR_SIZE(size, action)                                                                               \
    switch (size) {                                                                                          \
    case 1:                                                                                                  \
        action(uint8_t);                                                                                     \
    case 2:                                                                                                  \
        action(uint16_t);                                                                                    \
    case 4:                                                                                                  \
        action(uint32_t);                                                                                    \
    case 8:                                                                                                  \
        action(uint64_t);                                                                                    \
    default:                                                                                                 \
        action(wide);                                                                                        \
    }

static inline wide load(const void *place, int size) {
#define LOAD(type)                                                                                           \
    {                                                                                                        \
        type value;                                                                                          \
        memcpy(&value, place, sizeof value);                                                                 \
        return value;                                                                                        \
    }
    FOR_SIZE(size, LOAD)
}

/* Returns what was there. */
static inline wide compare_and_swap(void *place, int size, wide expected, wide value) {
#define SWAP(type) return __sync_val_compare_and_swap((type *)place, (type)expected, (type)value)
#define STORE(type) return memcpy(place, &(type){value}, sizeof(type)), expected
    uint64_t address = (uint8_t *)place - memory_window;
    if (page_table[address / PAGE] & PAGE_SHARED && !(address & (size - 1))) FOR_SIZE(size, SWAP)
    wide old = load(place, size);
    if (old != expected) return old;
    FOR_SIZE(size, STORE)
}

static uint64_t combine(int operation, uint64_t old, uint64_t operand) {
    switch (operation & ~ATOMIC_GIVES_NEW) {
    case ATOMIC_ADD:
        return old + operand;
    case ATOMIC_AND:
        return old & operand;
    case ATOMIC_OR:
        return old | operand;
    case ATOMIC_XOR:
        return old ^ operand;
    default:
        return operand;
    }
}

uint64_t atomic_update(int operation, int size, uint64_t address, uint64_t operand, uint64_t expected) {
    void *place = writable(address, size, __builtin_return_address(0));
    uint64_t mask = UINT64_MAX >> (64 - 8 * size), old, new;
    if (operation == ATOMIC_COMPARE_EXCHANGE) return compare_and_swap(place, size, expected & mask, operand);
    do {
        old = load(place, size);
        new = combine(operation, old, operand) & mask;
    } while (compare_and_swap(place, size, old, new) != old);
    return operation & ATOMIC_GIVES_NEW ? new : old;
}

bool atomic_exchange_pair(uint64_t address, int size, void *return_address) {
    if (size == 16 && address % 16) machine_fault(STOP_EXCEPTION, 0, VECTOR_PROTECTION, return_address);
    uint64_t *r = cpu->registers, mask = size == 16 ? UINT64_MAX : UINT32_MAX;
    wide expected = (wide)(r[RDX] & mask) << 4 * size | (r[RAX] & mask);
    wide value = (wide)(r[RCX] & mask) << 4 * size | (r[RBX] & mask);
    wide old = compare_and_swap(writable(address, size, return_address), size, expected, value);
    if (old != expected) r[RAX] = old & mask, r[RDX] = old >> 4 * size;
    return old == expected;
}
