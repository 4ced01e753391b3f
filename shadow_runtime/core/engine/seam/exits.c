/* Setting Unicorn up, and leaving emulation. */
#include "engine/seam/internals.h"

#include "engine/identity.h"
#include "engine/machine.h"
#include "engine/memory.h"

_Noreturn void cpu_loop_exit_restore_x86_64(void *, void *);

struct cpu *cpu;
uc_engine *unicorn;
bool seam_is_direct;

void seam_leave(void *return_address) {
    if (return_address && slow_path_origin) return_address = slow_path_origin;
    slow_path_origin = NULL;
    uc_emu_stop(unicorn);
    cpu_loop_exit_restore_x86_64(cpu_state, return_address);
}

WRAP(void, helper_syscall, struct cpu *state, int length) {
    state->rip += length;
    machine_stop(STOP_SYSCALL, NULL);
}

WRAP(void, helper_cpuid, struct cpu *state) { cpuid_answer(state->registers); }

/* Unicorn remembers an exception that was not delivered, and makes a double fault of the next. */
WRAP(void, raise_exception_ra, struct cpu *state, int vector, void *return_address) {
    (void)state;
    machine_fault(STOP_EXCEPTION, 0, vector, return_address);
}

WRAP(void, raise_exception_err_ra, struct cpu *state, int vector, int code, void *return_address) {
    (void)code;
    __wrap_raise_exception_ra_x86_64(state, vector, return_address);
}

WRAP(void, raise_exception, struct cpu *state, int vector) {
    __wrap_raise_exception_ra_x86_64(state, vector, NULL);
}

WRAP(void, helper_raise_exception, struct cpu *state, int vector) {
    __wrap_raise_exception_x86_64(state, vector);
}

WRAP(void, helper_raise_interrupt, struct cpu *state, int vector, int length) {
    if (vector == VECTOR_BREAKPOINT) state->rip += length;
    __wrap_raise_exception_x86_64(state, vector == VECTOR_BREAKPOINT ? vector : VECTOR_PROTECTION);
}

WRAP(void, cpu_x86_update_cr4, struct cpu *state, uint32_t value) {
    cpu = state;
    __real_cpu_x86_update_cr4_x86_64(state, value);
}

/* Generated code keeps the address of the CPU's state in a register. With that state among our static data,
 * the register reaches all of it. */
static bool is_making_cpu;

void *__real_qemu_memalign(size_t alignment, size_t size);
void *__wrap_qemu_memalign(size_t alignment, size_t size) {
    static _Alignas(64) char room[1 << 16];
    if (!is_making_cpu) return __real_qemu_memalign(alignment, size);
    is_making_cpu = false;
    return size <= sizeof room ? room : NULL;
}

WRAP(void *, cpu_x86_init, uc_engine *engine) {
    is_making_cpu = true;
    return __real_cpu_x86_init_x86_64(engine);
}

bool seam_init(bool may_be_direct) {
    enum { USER_PRIVILEGE = 3 };
    if (uc_open(UC_ARCH_X86, UC_MODE_64, &unicorn) || uc_ctl_tlb_mode(unicorn, UC_TLB_VIRTUAL) ||
        uc_ctl_exits_enable(unicorn) || uc_mem_map_ptr(unicorn, 0, GUEST_LIMIT, UC_PROT_ALL, host(0)))
        return false;
    FIELD(uint32_t, cpu, CPU_HFLAGS) |= USER_PRIVILEGE;
    clear_jump_cache();
    seam_is_direct = may_be_direct && lowering_init();
    return true;
}

uint8_t *seam_fpu_image(void) { return (uint8_t *)(((uintptr_t)cpu + CPU_FPU_IMAGE + 63) & -(uintptr_t)64); }
