/* Emitting code. */
#include "engine/seam/internals.h"

#include "engine/memory.h"

struct tcg_op *tcg_emit_op_x86_64(void *, int);
void tcg_temp_free_internal_x86_64(void *, void *);
ir_value tcg_const_i64_x86_64(void *, int64_t);
void tcg_gen_addi_i64_x86_64(void *, ir_value, ir_value, int64_t);
void tcg_gen_andi_i64_x86_64(void *, ir_value, ir_value, int64_t);
void tcg_gen_shli_i64_x86_64(void *, ir_value, ir_value, int64_t);
void tcg_gen_shri_i64_x86_64(void *, ir_value, ir_value, int64_t);
void tcg_gen_brcondi_i32_x86_64(void *, int, ir_value, int32_t, ir_label);
void tcg_gen_movcond_i64_x86_64(void *, int, ir_value, ir_value, ir_value, ir_value, ir_value);
void helper_cc_compute_all_x86_64(void);

void *tcg, *slow_path_origin;
ir_value env;
uint32_t ir_loaded_vectors;
static ir_value globals[CPU_GS_BASE / 8 + 1];
static void *temporaries[256];
static size_t temporary_count;

WRAP(void *, tcg_global_mem_new_internal, void *context, int type, void *base, intptr_t offset,
     const char *name) {
    void *global = __real_tcg_global_mem_new_internal_x86_64(context, type, base, offset, name);
    tcg = context;
    env = base;
    if (offset <= CPU_GS_BASE) globals[offset / 8] = value_of(global);
    return global;
}

void ir_start_block(void) {
    temporary_count = site_count = ir_loaded_vectors = 0;
    if (seam_is_direct) lowering_start_block();
}

static ir_value own(ir_value value) {
    if (temporary_count < COUNT_OF(temporaries)) temporaries[temporary_count++] = (void *)temp(value);
    return value;
}

void ir_release_temporaries(void) {
    while (temporary_count) tcg_temp_free_internal_x86_64(tcg, temporaries[--temporary_count]);
}

static ir_value fresh(void) { return own(value_of(tcg_temp_new_internal_x86_64(tcg, TYPE_I64, false))); }

static ir_value operation(int opcode, ir_value a, uintptr_t b) {
    ir_value result = fresh();
    tcg_gen_op3_x86_64(tcg, opcode, temp(result), temp(a), b);
    return result;
}

static ir_value with_constant(void (*emit)(void *, ir_value, ir_value, int64_t), ir_value a, int64_t b) {
    ir_value result = fresh();
    emit(tcg, result, a, b);
    return result;
}

ir_value ir_register(int index) { return globals[index]; }
ir_value ir_constant(uint64_t value) { return own(tcg_const_i64_x86_64(tcg, value)); }
ir_value ir_add(ir_value a, ir_value b) { return operation(OP_ADD, a, temp(b)); }
ir_value ir_subtract(ir_value a, ir_value b) { return operation(OP_SUB, a, temp(b)); }
ir_value ir_multiply(ir_value a, ir_value b) { return operation(OP_MUL, a, temp(b)); }
ir_value ir_and(ir_value a, ir_value b) { return operation(OP_AND, a, temp(b)); }
ir_value ir_or(ir_value a, ir_value b) { return operation(OP_OR, a, temp(b)); }
ir_value ir_xor(ir_value a, ir_value b) { return operation(OP_XOR, a, temp(b)); }
ir_value ir_add_constant(ir_value a, uint64_t b) { return with_constant(tcg_gen_addi_i64_x86_64, a, b); }
ir_value ir_and_constant(ir_value a, uint64_t b) { return with_constant(tcg_gen_andi_i64_x86_64, a, b); }
ir_value ir_shift_left(ir_value a, int bits) { return with_constant(tcg_gen_shli_i64_x86_64, a, bits); }
ir_value ir_shift_right(ir_value a, int bits) { return with_constant(tcg_gen_shri_i64_x86_64, a, bits); }
ir_value ir_load(ir_value base, int offset, int size) {
    return operation(size == 1 ? OP_LD8U : OP_LD, base, offset);
}

void ir_store(ir_value value, ir_value base, int offset, int size) {
    tcg_gen_op3_x86_64(tcg, size == 1 ? OP_ST8 : OP_ST, temp(value), temp(base), offset);
}

ir_value ir_statics(void) { return env; }
int ir_static(const void *address) { return (uintptr_t)address - (uintptr_t)cpu; }

ir_value ir_load_from(const void *address, int size) {
    bool is_near = (uintptr_t)cpu + ir_static(address) == (uintptr_t)address;
    return is_near ? ir_load(env, ir_static(address), size)
                   : ir_load(ir_constant((uintptr_t)address), 0, size);
}

/* The sum wraps round for the top of guest memory, where nothing is ever mapped. */
ir_value ir_peek(ir_value base, int64_t offset) {
    int spare_bits = __builtin_clzll(GUEST_LIMIT - 1);
    ir_value sum = ir_add_constant(base, offset - PEEK_SIGNATURE);
    return ir_load(ir_add(ir_shift_right(ir_shift_left(sum, spare_bits), spare_bits), lowering_window()),
                   PEEK_SIGNATURE, 8);
}

ir_value ir_holds(ir_value a, enum comparison comparison, ir_value b) {
    ir_value result = fresh();
    tcg_gen_op4_x86_64(tcg, OP_SETCOND, temp(result), temp(a), temp(b), comparison);
    return result;
}

void ir_move(ir_value to, ir_value from) { tcg_gen_op2_x86_64(tcg, OP_MOV, temp(to), temp(from)); }
ir_value ir_copy(ir_value value) { return ir_add_constant(value, 0); }
ir_value ir_global(int offset) { return globals[offset / 8]; }

ir_value ir_select(ir_value condition, ir_value if_not_zero, ir_value if_zero) {
    ir_value result = fresh();
    tcg_gen_movcond_i64_x86_64(tcg, NOT_EQUAL, result, condition, ir_constant(0), if_not_zero, if_zero);
    return result;
}

void ir_set_register(int index, ir_value value) { ir_move(globals[index], value); }
ir_value ir_segment_base(int index) { return globals[(index == FS_BASE ? CPU_FS_BASE : CPU_GS_BASE) / 8]; }
int seam_scratch_offset(void) { return CPU_SCRATCH; }
ir_value ir_scratch(void) { return ir_load(env, CPU_SCRATCH, 8); }

ir_value ir_flags(void) {
    int cc_op = current_block->cc_op;
    return IR_CALL(helper_cc_compute_all_x86_64, IGNORES_REGISTERS, globals[CPU_CC_DST / 8],
                   globals[CPU_CC_SRC / 8], globals[CPU_CC_SRC2 / 8],
                   cc_op == CC_OP_DYNAMIC ? globals[CPU_CC_OP / 8] : ir_constant(cc_op));
}

void ir_set_flags(ir_value flags) {
    ir_move(globals[CPU_CC_SRC / 8], flags);
    current_block->cc_op = CC_OP_EFLAGS;
    current_block->is_cc_op_dirty = true;
}

static ir_value emit_call(uintptr_t function, int flags, int count, const ir_value *arguments) {
    ir_value result = fresh();
    struct tcg_op *op = tcg_emit_op_x86_64(tcg, OP_CALL);
    op->outputs = 1;
    op->inputs = count;
    op->arguments[0] = temp(result);
    for (int i = 0; i < count; i++) op->arguments[1 + i] = temp(arguments[i]);
    op->arguments[1 + count] = function;
    op->arguments[2 + count] = flags;
    return result;
}

ir_value ir_call(void *helper, enum helper_effects effects, int count, const ir_value *arguments) {
    ir_loaded_vectors = 0;
    return emit_call((uintptr_t)helper, effects, count, arguments);
}

static ir_value mark(const struct site *site, int count, const ir_value *arguments) {
    return emit_call(site_add(site), MARKS_SITE | READS_REGISTERS, count, arguments);
}

static void call_if(uint64_t holds, slow_path *helper, uint64_t constant, uint64_t value) {
    if (likely(!holds)) return;
    slow_path_origin = __builtin_return_address(0);
    helper(constant, value);
    slow_path_origin = NULL;
}

void ir_call_if(ir_value a, enum comparison comparison, ir_value b, void *helper, uint64_t constant,
                ir_value value) {
    if (seam_is_direct) {
        if (value && value != a) ir_store(value, env, CPU_SCRATCH, 8);
        mark(&(struct site){SITE_CALL_IF, comparison, helper, .constant = constant,
                            .passes_operand = value == a,
                            .reload = ir_loaded_vectors >> 16 ? RELOAD_YMM
                                      : ir_loaded_vectors     ? RELOAD_XMM
                                                              : NO_RELOAD},
             2, (ir_value[]){a, b});
        return;
    }
    ir_value holds = ir_holds(a, comparison, b);
    IR_CALL(call_if, READS_REGISTERS, holds, ir_constant((uintptr_t)helper), ir_constant(constant),
            value ? value : holds);
}

void ir_guard(ir_value address, bool is_write) {
    mark(&(struct site){SITE_GUARD, .constant = is_write ? PROT_WRITE : PROT_READ}, 1, &address);
}

ir_value ir_host_code(const struct host_code *code, ir_value operand) {
    return mark(&(struct site){SITE_HOST_CODE, .code = *code}, operand != NULL, &operand);
}

void ir_place(ir_label label) { tcg_gen_op1_x86_64(tcg, OP_SET_LABEL, (uintptr_t)label); }

ir_label ir_branch_if(ir_value a, enum comparison comparison, ir_value b) {
    ir_label label = gen_new_label_x86_64(tcg);
    __real_tcg_gen_brcond_i64_x86_64(tcg, comparison, a, b, label);
    return label;
}

/* Lowering has made a 64-bit branch cheap, at the price of not saving local temporaries. Only a branch that
 * ends its block can do without them, so the others become 32-bit ones. */
WRAP(void, tcg_gen_brcond_i64, void *context, int condition, ir_value a, ir_value b, ir_label label) {
    if (!seam_is_direct || current_instruction.branch == DIRECT_BRANCH || condition <= ALWAYS) {
        __real_tcg_gen_brcond_i64_x86_64(context, condition, a, b, label);
        return;
    }
    tcg_gen_brcondi_i32_x86_64(context, NOT_EQUAL, ir_holds(a, condition, b), 0, label);
}

WRAP(void, tcg_gen_brcondi_i64, void *context, int condition, ir_value a, int64_t b, ir_label label) {
    __wrap_tcg_gen_brcond_i64_x86_64(context, condition, a, ir_constant(b), label);
}
