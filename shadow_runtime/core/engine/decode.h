/* Sorts an instruction by its first bytes, for code that Capstone has not analysed. */
#pragma once

#include "engine/seam.h"

enum { LONGEST_INSTRUCTION = 15 };
enum { LONG_VEX = 0xc4, SHORT_VEX = 0xc5, EVEX = 0x62 };

static inline bool within(int byte, int low, int high) { return low <= byte && byte <= high; }
bool is_prefix(int byte);

struct instruction decode_instruction(uint64_t address);
