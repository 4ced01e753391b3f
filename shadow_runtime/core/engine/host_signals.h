/* The host's signals: a queue of those meant for the guest, the time-slice timer, and system calls that a
 * signal interrupts without a race. */
#pragma once

#include "base.h"

#include <signal.h>

#define TICK_SIGNAL (SIGRTMAX - 1)
enum { NOT_STARTED = -4096 };

bool host_signals_init(void);
void host_signals_after_fork(void);
bool host_signal_catch(int number);
bool host_signal_take(siginfo_t *info);
/* Zero cancels it. */
void host_timer_set(uint64_t nanoseconds);
long host_syscall(long number, const uint64_t arguments[6]);
