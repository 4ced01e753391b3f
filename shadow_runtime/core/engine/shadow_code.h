/* The part of the seam that tracking unset bits needs. Direct mode only. */
#pragma once

#include "engine/shadow_registers.h"

/* Implemented by the tracking. Called after `translate_instruction`, if there is shadow memory. */
void translate_tracking(const struct instruction *instruction);

ir_value ir_cpu(void);
/* Loads a member of `struct shadow_summary`. */
#define IR_SUMMARY(member)                                                                                   \
    ir_load(ir_cpu(), SHADOW_SUMMARY_OFFSET + offsetof(struct shadow_summary, member), 8)
/* These take a guest address, and never fault. `size` is 1, 2, 4 or 8. */
ir_value ir_load_shadow(ir_value address, int size);
void ir_store_shadow(ir_value value, ir_value address, int size);

/* Unicorn computes the flags lazily, in a way that is known when it translates but stored only at a block's
 * end. A helper that wants the status flags must be told this number. */
int ir_flag_operation(void);
uint64_t seam_flags(int flag_operation);
/* The direction flag. */
bool seam_strings_run_down(void);
