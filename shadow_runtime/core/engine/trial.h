/* Runs one of the guest's SSE or AVX instructions on operands that we choose, and not on the guest's. */
#pragma once

#include "engine/fpu/forms.h"
#include "engine/fpu/state.h"

enum { TRIAL_VECTORS = 5 };

struct trial_state {
    _Alignas(YMM_SIZE) uint8_t vectors[TRIAL_VECTORS][YMM_SIZE];
    uint8_t memory[YMM_SIZE];
    uint64_t general; /* the general register that an operand names */
    uint64_t rax, rdx, rcx, flags;
};

typedef const void *trial;

/* The encoding's vector registers must be below TRIAL_VECTORS. */
trial trial_prepare(const struct encoding *encoding, struct form form);
/* Floating point neither traps nor changes the guest's MXCSR. An instruction that the host rejects does
 * nothing. */
void trial_run(trial instruction, struct trial_state *states, int count);

/* For the fault handler: where to go on after a fault at `code`, or NULL if that is no trial. */
const void *trial_recovery(const void *code);
