/* The BMI and ADX instructions that Unicorn gets wrong or lacks. CPUID does not offer them, but a program
 * that was compiled for them does not ask. */
#pragma once

#include "engine/encoding.h"

/* Returns the length of the instruction, or zero if it is of another kind. */
int bit_instruction_translate(struct encoding encoding);
