/* Follows unset bits through one instruction, just before it runs. Generated code calls this only when the
 * instruction touches some. */
#pragma once

#include "uninit/step.h"

enum { FLAG_OPERATION_SHIFT = 48 };

/* Decodes an instruction that is being translated. The result is valid until the next call of either. */
const struct step *follow_learn(uint64_t address);
/* `place` is the instruction's address, with its flag operation above FLAG_OPERATION_SHIFT. */
void follow_instruction(uint64_t place);

void follow_copy(const struct step *step);
void follow_vector(const struct step *step);
void follow_x87(const struct step *step);
