/* Write watchpoints: the watched bytes are compared with a copy after every instruction, so a system call's
 * writes are seen too. Not handled: reads, and writes that change nothing. */
#pragma once

#include "base.h"

extern size_t watchpoint_count;

void watchpoint_add(uint64_t address, uint64_t size);
void watchpoints_clear(void);
/* Stops the CPU with STOP_WATCHPOINT if a watched byte has changed. */
void watchpoints_check(void);
