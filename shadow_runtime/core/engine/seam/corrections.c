/* Integer instructions that Unicorn gets slightly wrong. */
#include "engine/seam/internals.h"

#include "engine/decode.h"
#include "engine/encoding.h"
#include "engine/machine.h"

static void raise_vector(uint64_t vector) {
    machine_fault(STOP_EXCEPTION, 0, vector, __builtin_return_address(0));
}

/* The low half of the result from which Unicorn will compute the zero flag. */
static ir_value flag_result(void) { return ir_and_constant(ir_global(CPU_CC_DST), UINT32_MAX); }

/* A 32-bit register that is not written keeps its upper half. */
static void compare_exchange(const struct encoding *e, void (*translate)(void)) {
    ir_value accumulator = ir_copy(ir_register(RAX)), destination = ir_copy(ir_register(e->rm));
    translate();
    if (!e->has_memory && e->rm == RAX) return;
    ir_set_register(RAX, ir_select(flag_result(), ir_register(RAX), accumulator));
    if (!e->has_memory) ir_set_register(e->rm, ir_select(flag_result(), destination, ir_register(e->rm)));
}

static void bit_scan(const struct encoding *e, void (*translate)(void)) {
    ir_value destination = ir_copy(ir_register(e->reg));
    translate();
    ir_set_register(e->reg, ir_select(flag_result(), ir_register(e->reg), destination));
}

/* Unicorn takes the operand for the result, and the other way round. */
static void locked_negate(void (*translate)(void)) {
    translate();
    ir_value operand = ir_copy(ir_global(CPU_CC_DST));
    ir_move(ir_global(CPU_CC_DST), ir_global(CPU_CC_SRC));
    ir_move(ir_global(CPU_CC_SRC), operand);
}

/* `loope` and `loopne` record how to compute the flags on two of their three paths only. */
static void record_flag_operation(void) {
    if (current_block->is_cc_op_dirty)
        tcg_gen_op2_x86_64(tcg, OP_MOVI_32, temp(ir_global(CPU_CC_OP)), current_block->cc_op);
}

/* Extensions that are not offered, and that Unicorn takes for something else or runs on the wrong state.
 */
static bool is_absent(const struct encoding *e, int opcode, int extension) {
    bool is_xop_or_transaction = (opcode == 0x8f || opcode == 0xc6 || opcode == 0xc7) && extension;
    bool is_xsave = opcode == 0x1ae && e->has_memory && within(extension, 4, 6);
    bool is_xgetbv = opcode == 0x101 && !e->has_memory && extension == 2;
    return is_xop_or_transaction || is_xsave || is_xgetbv || current_instruction.is_avx;
}

/* Unicorn ignores LOCK on most other instructions, and aborts on some. */
static bool may_be_locked(const struct encoding *e, int opcode, int extension) {
    if (!e->has_memory || e->is_vex) return false;
    if (opcode < 0x38) return opcode % 8 < 2;
    if (within(opcode, 0x80, 0x83)) return extension != 7;
    if ((opcode | 1) == 0xf7) return within(extension, 2, 3);
    if ((opcode | 1) == 0xff) return extension < 2;
    if (opcode == 0x1ba || opcode == 0x1c7) return opcode == 0x1ba ? extension > 4 : extension == 1;
    return (opcode | 1) == 0x87 || (opcode | 1) == 0x1b1 || (opcode | 1) == 0x1c1 || opcode == 0x1ab ||
           opcode == 0x1b3 || opcode == 0x1bb;
}

void translate_corrected(const struct encoding *e, void (*translate)(void)) {
    int opcode = e->map << 8 | e->opcode, extension = e->reg & 7;
    bool is_32_bit = !e->is_wide && e->prefix == NO_PREFIX;
    bool is_port_access = within(opcode, 0x6c, 0x6f) || within(opcode & ~8, 0xe4, 0xe7);
    if (opcode == 0xe0 || opcode == 0xe1) record_flag_operation();

    if (is_absent(e, opcode, extension) || (e->is_locked && !may_be_locked(e, opcode, extension)))
        translate_stop(raise_vector, VECTOR_INVALID);
    else if (is_port_access)
        translate_stop(raise_vector, VECTOR_PROTECTION);
    else if (opcode == 0x1b1 && !e->is_wide && e->prefix != PREFIX_66)
        compare_exchange(e, translate);
    else if ((opcode == 0x1bc || opcode == 0x1bd) && is_32_bit)
        bit_scan(e, translate);
    else if ((opcode | 1) == 0xf7 && extension == 3 && e->is_locked)
        locked_negate(translate);
    else
        translate();
}
