/* Finds copies whose source and destination overlap. */
#pragma once

#include "calls/hooks.h"

/* The GOT slot of the last jump through one, which tells what a tail call has named. */
extern uint64_t last_jump_slot;
void overlaps_translate_jump(const struct instruction *instruction);

/* The sizes are those of the buffers at the first two arguments. False if that made a finding. */
bool overlap_check(const struct call *call, uint64_t destination_size, uint64_t source_size);
/* For when code has been unmapped. */
void overlaps_forget_callers(void);
