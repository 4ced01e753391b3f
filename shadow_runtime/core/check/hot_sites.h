/* Emits the check of a root. A site that runs often, and mostly sees one object or heap blocks of one kind,
 * is translated again with that test inline. */
#pragma once

#include "check/sites.h"
#include "engine/seam.h"

/* `operand` is the root; for ROOT_IN_SLOT it is the slot, and for ROOT_SAVED the tag. */
void emit_root_check(struct site *site, ir_value operand, ir_value address);

typedef void checker(struct site *site, uint64_t operand, uint64_t address);
checker *checker_of(const struct site_plan *plan);
