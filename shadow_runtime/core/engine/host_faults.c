#include "engine/host_faults.h"

#include "engine/machine.h"
#include "engine/shadow_memory.h"
#include "engine/trial.h"

volatile bool host_peek_has_faulted;
uint64_t host_fault_count;

#if defined(__x86_64__)
/* The displacement ends the instruction. */
static bool skip_peek(greg_t *rip) {
    enum { LONGEST_LOAD = 8 };
    const char *signature = memmem((void *)*rip, LONGEST_LOAD, &(uint32_t){PEEK_SIGNATURE}, 4);
    if (signature) *rip = (uintptr_t)signature + 4, host_peek_has_faulted = true;
    return signature;
}

/* Returns from the handler into `machine_fault`, so that the kernel puts back the signal mask and the FPU. */
static bool pass_to_guest(int number, const siginfo_t *info, ucontext_t *context) {
    enum { VECTOR_PAGE_FAULT = 14, WAS_WRITE = 2, CALL_SIZE = 2 };
    greg_t *r = context->uc_mcontext.gregs;
    const uint8_t *code = (uint8_t *)r[REG_RIP];
    if (trial_recovery(code)) return r[REG_RIP] = (uintptr_t)trial_recovery(code), true;
    if (!seam_is_generated(code)) return false;
    if (r[REG_TRAPNO] == VECTOR_PAGE_FAULT) {
        if (skip_peek(&r[REG_RIP])) return true;
        r[REG_RDI] = number == SIGBUS ? STOP_BUS_ERROR : STOP_PAGE_FAULT;
        r[REG_RSI] = (uintptr_t)info->si_addr - (uintptr_t)memory_window;
        r[REG_RDX] = r[REG_ERR] & WAS_WRITE ? PROT_WRITE : PROT_READ;
    } else {
        r[REG_RDI] = STOP_EXCEPTION, r[REG_RSI] = info->si_code, r[REG_RDX] = r[REG_TRAPNO];
    }
    r[REG_RCX] = (uintptr_t)code + CALL_SIZE; /* Unicorn expects a return address */
    r[REG_RSP] = (r[REG_RSP] & -16) - 8;
    r[REG_RIP] = (uintptr_t)machine_fault;
    return true;
}
#else
static bool pass_to_guest(int number, const siginfo_t *info, ucontext_t *context) {
    (void)number, (void)info, (void)context;
    return false;
}
#endif

/* A page past the end of a mapped file was touched where we cannot stop. A zero page lets the block finish.
 */
static bool absorb_bus_error(uint64_t address) {
    int flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS;
    if (address >= GUEST_LIMIT ||
        mmap(host(address & -PAGE), PAGE, PROT_READ | PROT_WRITE, flags, -1, 0) == MAP_FAILED)
        return false;
    machine_fault_address = address;
    machine_request_stop(STOP_BUS_ERROR);
    return true;
}

bool host_fault_handle(int number, const siginfo_t *info, ucontext_t *context) {
    host_fault_count++;
    if ((number == SIGSEGV && shadow_open(info->si_addr)) || pass_to_guest(number, info, context))
        return true;
    uint64_t address = (uintptr_t)info->si_addr - (uintptr_t)memory_window;
    if (number == SIGBUS) return absorb_bus_error(address);
    machine_pause_requested = true; /* the next block ends the loan */
    return number == SIGSEGV && memory_lend(address);
}
