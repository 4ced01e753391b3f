/* What the files that follow SSE and AVX instructions share. */
#pragma once

#include "uninit/operands.h"

/* The unset bits of a vector register, of memory, or of a general register. */
struct vector_bits {
    uint8_t unset[YMM_SIZE];
    origin origin;
};

struct vector_bits vector_read(int number);
/* The ModRM byte's second operand. Of memory and general registers, only the form's size is read. */
struct vector_bits vector_read_rm(const struct step *step);
/* The first `size` bytes. Without VEX the rest of the register is kept; with it, the rest becomes set. */
void vector_write_result(const struct step *step, int number, const struct vector_bits *result, int size);
/* Pinned to the first unset bit among `size` bytes. False if there is none. */
bool vector_find_unset(const struct vector_bits *bits, int size, origin *found);

void follow_by_trial(const struct step *step);
/* Masked moves and gathers. */
void follow_lanes(const struct step *step);
void follow_masked_store(const struct step *step);
