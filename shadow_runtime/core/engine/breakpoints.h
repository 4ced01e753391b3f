/* Breakpoints. Guest memory is left alone: the test is part of the translated code. */
#pragma once

#include "base.h"

/* The breakpoint that the CPU is already past, or NO_BREAKPOINT. */
extern uint64_t breakpoint_to_pass;
#define NO_BREAKPOINT UINT64_MAX

void breakpoint_add(uint64_t address);
void breakpoint_remove(uint64_t address);
bool breakpoint_exists(uint64_t address);
/* The helper, called at the start of a block. */
void breakpoint_reached(uint64_t address);
