/* Calls whose result is needed. They are told apart by their stack pointers, so a longjmp does no harm. */
#pragma once

#include "calls/hooks.h"

void returns_await(const struct call *call);
/* The CPU is at an address that some awaited call returns to. */
void returns_arrive(uint64_t address);
/* Whether the CPU is inside such a call to a hook of this kind. */
bool returns_awaited_from(enum hook_kind kind);
/* Whether the CPU is inside the call that started with this stack pointer. */
bool call_is_active(uint64_t sp, uint64_t return_address);
void returns_take_snapshot(void);
void returns_restore_snapshot(void);
/* Of the calls that the current thread is in; NULL if none of those is awaited. */
const struct call *returns_innermost(void);
