/* Checks a masked move or a gather as one access for each lane that it selects. */
#pragma once

#include "check/sites.h"
#include "engine/seam.h"

/* The address from which the lanes count. Unlike a plan's, it may be relative to RIP. */
ir_value emit_lanes_start(const struct site *site);
/* `operand` is as for `emit_root_check`. */
void emit_lane_checks(struct site *site, ir_value operand);
/* For a site that `check_variable` judges; `offset` is that of the lanes' start. */
void emit_lane_variable_checks(struct site *site, ir_value offset);
void emit_lane_address_checks(uint64_t pc, bool is_in_runtime);
