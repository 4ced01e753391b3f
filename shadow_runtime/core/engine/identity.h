/* What the processor says of itself. */
#pragma once

#include "base.h"

/* Runs CPUID on the guest's registers. */
void cpuid_answer(uint64_t registers[16]);
