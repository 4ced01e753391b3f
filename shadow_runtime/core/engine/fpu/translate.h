/* Direct mode: x87, MMX, SSE and AVX instructions run as themselves, so that results, flags and traps are the
 * host's.
 *
 * Guest vector register N is loaded into the host's register N when a block first needs it, and stored after
 * each change. */
#pragma once

#include "engine/encoding.h"

/* Returns the length of the instruction, or zero if it is of another kind. */
int fpu_translate(const struct instruction *instruction, struct encoding encoding);
