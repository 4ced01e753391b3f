#include "engine/machine.h"

#include "engine/breakpoints.h"
#include "engine/decode.h"
#include "engine/fpu/state.h"
#include "engine/host_signals.h"
#include "engine/shadow_memory.h"
#include "engine/shadow_registers.h"
#include "engine/watchpoints.h"

#include <errno.h>

volatile uint8_t machine_pause_requested;
bool machine_is_precise;
uint64_t machine_fault_address, machine_fault_detail;
struct shadow_registers shadow_registers;

static enum stop stop_reason;
static volatile enum stop requested_reason;
static volatile bool is_stop_requested;
static bool is_block_stale, is_restarting, must_flush;
static int blocks_left_to_step = -1;
static uc_context *context;

enum { DEFAULT_RFLAGS = 0x202 };

static bool may_be_direct(void) {
#if defined(__x86_64__)
    return memory_window_is_its_size && __builtin_cpu_supports("sse4.2") && !getenv("EFFSAN_PORTABLE_ENGINE");
#else
    return false;
#endif
}

bool machine_init(void) {
    if (!memory_init() || !host_signals_init()) return false;
    if (!seam_init(may_be_direct()) || uc_context_alloc(unicorn, &context)) return errno = ENOMEM, false;
    fpu_init();
    machine_set_register(RFLAGS, DEFAULT_RFLAGS);
    return true;
}

void machine_be_precise(void) {
    if (!machine_is_precise) uc_ctl_flush_tb(unicorn);
    machine_is_precise = true;
}

static void emulate(void) {
    fpu_enter_guest();
    do {
        /* What Unicorn raises on its own, bypassing the seam, is a protection fault. */
        stop_reason = STOP_EXCEPTION, machine_fault_detail = VECTOR_PROTECTION;
        is_block_stale = is_restarting = must_flush = false;
        uc_emu_start(unicorn, cpu->rip, 0, 0, 0);
        if (must_flush) uc_ctl_flush_tb(unicorn);
    } while (is_restarting);
    fpu_leave_guest();
}

static _Noreturn void restart(void) {
    is_restarting = true;
    seam_leave(NULL);
}

void machine_retranslate(void) {
    must_flush = true;
    restart();
}

/* Unicorn leaves a dropped block that jumps to itself running. */
void machine_renew_block(uint64_t address) {
    memory_drop_translations(address, 1);
    machine_pause_requested = is_block_stale = true;
}

enum stop machine_run(uint64_t time_slice_ns, bool single_step) {
    if (single_step) machine_be_precise();
    blocks_left_to_step = single_step ? 1 : -1;
    machine_pause_requested = true; /* the first block clears it, unless a stop is due */
    if (breakpoint_to_pass != cpu->rip || !breakpoint_exists(cpu->rip)) breakpoint_to_pass = NO_BREAKPOINT;
    if (time_slice_ns) host_timer_set(time_slice_ns);
    emulate();
    if (time_slice_ns) host_timer_set(0);
    /* We, or the host, may lack an instruction that the program's own processor has. */
    if (stop_reason == STOP_EXCEPTION && machine_fault_detail == VECTOR_INVALID &&
        decode_instruction(cpu->rip).is_avx)
        stop_reason = STOP_UNSUPPORTED;
    if (stop_reason == STOP_BREAKPOINT || stop_reason == STOP_FINDING) breakpoint_to_pass = cpu->rip;
    if (stop_reason == STOP_SYSCALL) {
        cpu->registers[RCX] = cpu->rip;
        cpu->registers[R11] = machine_get_register(RFLAGS);
    }
    return stop_reason;
}

void machine_request_stop(enum stop reason) {
    if (!is_stop_requested || reason != STOP_INTERRUPTED) requested_reason = reason;
    is_stop_requested = true;
    machine_pause_requested = true;
}

void machine_pause(uint64_t address) {
    cpu->rip = address;
    if (is_block_stale) restart();
    machine_pause_requested = blocks_left_to_step >= 0 || watchpoint_count;
    if (watchpoint_count) watchpoints_check();
    memory_end_loans();
    if (blocks_left_to_step == 0) machine_stop(STOP_STEPPED, NULL);
    if (is_stop_requested) {
        is_stop_requested = false;
        machine_stop(requested_reason, NULL);
    }
    blocks_left_to_step -= blocks_left_to_step > 0;
}

void machine_stop(enum stop reason, void *return_address) {
    stop_reason = reason;
    seam_leave(return_address);
}

void machine_fault(enum stop reason, uint64_t address, uint64_t detail, void *return_address) {
    machine_fault_address = address;
    machine_fault_detail = detail;
    machine_stop(reason, return_address);
}

void machine_require(uint64_t address, uint64_t size, int needed, void *return_address) {
    uint64_t accessible = memory_accessible(address, size, needed);
    if (accessible != size) machine_fault(STOP_PAGE_FAULT, address + accessible, needed, return_address);
}

static int unicorn_register(int index) {
    return index == RFLAGS ? UC_X86_REG_RFLAGS : index == FS_BASE ? UC_X86_REG_FS_BASE : UC_X86_REG_GS_BASE;
}

uint64_t machine_get_register(int index) {
    if (index <= RIP) return index == RIP ? cpu->rip : cpu->registers[index];
    uint64_t value = 0;
    uc_reg_read(unicorn, unicorn_register(index), &value);
    return value;
}

void machine_set_register(int index, uint64_t value) {
    enum { USER_FLAGS = 0x240cd5 };
    if (index == RFLAGS) value = (value & USER_FLAGS) | DEFAULT_RFLAGS;
    if (index < RIP || index == RFLAGS) slots_mark_set(SLOT_BIT(MIN(index, FLAGS_SLOT)));
    if (index > RIP)
        uc_reg_write(unicorn, unicorn_register(index), &value);
    else
        *(index == RIP ? &cpu->rip : &cpu->registers[index]) = value;
}

/* The shadows of the registers follow Unicorn's state, if any is unset. */
const void *machine_save(size_t *size) {
    static char *state;
    uc_context_save(unicorn, context);
    *size = uc_context_size(unicorn);
    if (!shadow_summary()->unset_slots) return context;
    if (!state) state = allocate_zeroed(*size + sizeof shadow_registers);
    memcpy(mempcpy(state, context, *size), &shadow_registers, sizeof shadow_registers);
    *size += sizeof shadow_registers;
    return state;
}

bool machine_load(const void *state, size_t size) {
    if (size == uc_context_size(unicorn) + sizeof shadow_registers)
        memcpy(&shadow_registers, (const char *)state + (size -= sizeof shadow_registers),
               sizeof shadow_registers);
    return size == uc_context_size(unicorn) && !uc_context_restore(unicorn, memcpy(context, state, size));
}

static struct {
    uc_context *registers;
    struct shadow_registers shadows;
    uint64_t breakpoint_to_pass;
} snapshot;

void machine_take_snapshot(void) {
    if (!snapshot.registers) uc_context_alloc(unicorn, &snapshot.registers);
    uc_context_save(unicorn, must_have(snapshot.registers));
    snapshot.breakpoint_to_pass = breakpoint_to_pass;
    if (!memory_has_snapshot) uc_ctl_flush_tb(unicorn); /* stores are watched from now on */
    memory_take_snapshot();
    if (shadow_memory) snapshot.shadows = shadow_registers, shadow_take_snapshot();
}

bool machine_restore_snapshot(void) {
    if (!snapshot.registers) return false;
    uc_context_restore(unicorn, snapshot.registers);
    breakpoint_to_pass = snapshot.breakpoint_to_pass;
    memory_restore_snapshot();
    if (shadow_memory) shadow_registers = snapshot.shadows, shadow_restore_snapshot();
    return true;
}
