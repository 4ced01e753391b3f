/* The emulated CPU: its registers, running it, and why it stopped. */
#pragma once

#include "engine/seam.h"

enum stop {
    STOP_SYSCALL,
    STOP_INTERRUPTED,
    STOP_PAGE_FAULT,
    STOP_BUS_ERROR,
    STOP_EXCEPTION,
    STOP_UNSUPPORTED,
    STOP_BREAKPOINT,
    STOP_STEPPED,
    STOP_FINDING,
    STOP_WATCHPOINT,
};

enum { VECTOR_BREAKPOINT = 3, VECTOR_INVALID = 6, VECTOR_PROTECTION = 13 };

/* Polled at the start of every block. */
extern volatile uint8_t machine_pause_requested;
/* Every block is one instruction, so that a debugger can step, and a check can stop before its access. */
extern bool machine_is_precise;
extern uint64_t machine_fault_address, machine_fault_detail;

bool machine_init(void);
enum stop machine_run(uint64_t time_slice_ns, bool single_step);
void machine_be_precise(void);
/* Safe in a signal handler. The CPU stops at the start of the next block. */
void machine_request_stop(enum stop reason);

uint64_t machine_get_register(int index);
void machine_set_register(int index, uint64_t value);
/* The result is valid until the next call. */
const void *machine_save(size_t *size);
bool machine_load(const void *state, size_t size);

/* Registers, memory and mappings. Restoring fails if no snapshot has been taken. */
void machine_take_snapshot(void);
bool machine_restore_snapshot(void);

/* For helpers. See `seam_leave` for `return_address`. */
_Noreturn void machine_stop(enum stop reason, void *return_address);
_Noreturn void machine_fault(enum stop reason, uint64_t address, uint64_t detail, void *return_address);
/* Faults unless the guest may access the range in this way. */
void machine_require(uint64_t address, uint64_t size, int needed, void *return_address);
/* Between blocks only: drops every translation, and goes on. */
_Noreturn void machine_retranslate(void);
/* The instruction will be translated again before it next runs. */
void machine_renew_block(uint64_t address);
void machine_pause(uint64_t address);
