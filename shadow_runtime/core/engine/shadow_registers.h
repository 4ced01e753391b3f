/* The bits of the registers that have never been set. They are saved and restored with the registers. */
#pragma once

#include "engine/fpu/state.h"
#include "engine/seam.h"

/* After the general registers come the flags, the x87 unit as a whole, and the vector registers. */
enum { FLAGS_SLOT = 16, X87_SLOT, VECTOR_SLOT, SLOT_COUNT = VECTOR_SLOT + VECTOR_COUNT };
#define SLOT_BIT(slot) (UINT64_C(1) << (slot))
#define VECTOR_SLOTS (SLOT_BIT(SLOT_COUNT) - SLOT_BIT(VECTOR_SLOT))

/* The part that generated code reads, which lies in the CPU's state. */
struct shadow_summary {
    uint64_t unset_slots; /* what `shadow_registers` holds for any other slot is stale, and counts as set */
    uint64_t lowest_copy; /* no unset value has been stored on the stack below this address */
};
enum { SHADOW_SUMMARY_OFFSET = 3200 };

static inline struct shadow_summary *shadow_summary(void) {
    return (struct shadow_summary *)((char *)cpu + SHADOW_SUMMARY_OFFSET);
}

extern struct shadow_registers {
    uint64_t words[VECTOR_SLOT], origins[SLOT_COUNT];
    uint8_t vectors[VECTOR_COUNT][YMM_SIZE];
} shadow_registers;

static inline bool slots_are_set(uint64_t slots) { return !(shadow_summary()->unset_slots & slots); }
static inline void slots_mark_set(uint64_t slots) { shadow_summary()->unset_slots &= ~slots; }

static inline uint64_t slot_unset_bits(int slot) {
    return slots_are_set(SLOT_BIT(slot)) ? 0 : shadow_registers.words[slot];
}

static inline void slot_store(int slot, uint64_t unset, uint64_t origin) {
    if (!unset) return slots_mark_set(SLOT_BIT(slot));
    shadow_summary()->unset_slots |= SLOT_BIT(slot);
    shadow_registers.origins[slot] = origin;
    if (slot < VECTOR_SLOT) shadow_registers.words[slot] = unset;
}
