/* The uses of an unset value that are findings. */
#pragma once

#include "calls/buffers.h"
#include "uninit/origins.h"

/* It is a suspect's `flags`. Its `root` is the offset in bits within the object where the value was made. */
SHARED enum use_of_value { DECIDES_BRANCH, FORMS_ADDRESS, IS_JUMPED_TO, IS_IN_BUFFER, IS_ARGUMENT };

/* For an instruction. It may stop the CPU before it. */
void use_in_instruction(uint64_t pc, enum use_of_value use, origin from);
