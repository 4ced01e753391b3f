#include "engine/shadow_code.h"

#include "engine/seam/internals.h"

uint32_t cpu_cc_compute_all_x86_64(struct cpu *, int);

ir_value ir_cpu(void) { return env; }

/* It is lowered like the guest's accesses, and so shares the work on an address with its neighbours. */
static void emit_access(int opcode, ir_value value, ir_value address, int size) {
    tcg_gen_op3_x86_64(tcg, opcode, temp(value), temp(address), __builtin_ctz(size) << 4 | SHADOW_MMU_INDEX);
}

ir_value ir_load_shadow(ir_value address, int size) {
    ir_value value = ir_constant(0);
    emit_access(OP_GUEST_LD, value, address, size);
    return value;
}

void ir_store_shadow(ir_value value, ir_value address, int size) {
    emit_access(OP_GUEST_ST, value, address, size);
}

int ir_flag_operation(void) { return current_block->cc_op; }

uint64_t seam_flags(int operation) {
    return cpu_cc_compute_all_x86_64(cpu,
                                     operation == CC_OP_DYNAMIC ? FIELD(int, cpu, CPU_CC_OP) : operation);
}

bool seam_strings_run_down(void) { return FIELD(int32_t, cpu, CPU_DIRECTION) < 0; }
