/* Sorts an instruction by its first bytes, for code that Capstone has not analysed. */
#pragma once

#include "engine/seam.h"

struct instruction decode_instruction(uint64_t address);
