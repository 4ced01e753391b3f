/* The host's faults that are really the guest's, or that come from mirroring its page protections. */
#pragma once

#include "base.h"

#include <signal.h>
#include <ucontext.h>

/* Called in the signal handler. Returns false if the fault is a bug of ours. */
bool host_fault_handle(int number, const siginfo_t *info, ucontext_t *context);

/* Set when an `ir_peek` has faulted, for its user to clear. */
extern volatile bool host_peek_has_faulted;
extern uint64_t host_fault_count;
