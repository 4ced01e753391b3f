/* The part of the seam with which the engine translates an instruction itself. */
#pragma once

#include "engine/seam.h"

enum { CARRY_FLAG = 1, ZERO_FLAG = 0x40, SIGN_FLAG = 0x80, OVERFLOW_FLAG = 0x800, STATUS_FLAGS = 0x8d5 };

void ir_set_register(int index, ir_value value);
ir_value ir_segment_base(int index);
/* The six status flags. */
ir_value ir_flags(void);
void ir_set_flags(ir_value flags);

ir_value ir_guest_load(ir_value address, int size);
ir_value ir_copy(ir_value value);
ir_value ir_select(ir_value condition, ir_value if_not_zero, ir_value if_zero);
