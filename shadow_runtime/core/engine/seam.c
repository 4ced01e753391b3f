#include "engine/seam.h"

#include "engine/breakpoints.h"
#include "engine/decode.h"
#include "engine/machine.h"
#include "engine/memory.h"

#if UC_API_MAJOR != 2 || UC_API_MINOR != 1 || UC_API_PATCH != 4
#error "the seam relies on the internals of Unicorn 2.1.4"
#endif

/* ---- Unicorn's private types and functions, as far as we use them ---- */

struct disas_context {
    void *block;
    uint64_t pc_first, pc_next;
    int is_jmp, instruction_count, instruction_limit;
};
enum { DISAS_NEXT, DISAS_TOO_MANY };

struct translator_ops {
    void *init_disas_context, *tb_start, *insn_start, *breakpoint_check;
    void (*translate_insn)(struct disas_context *, void *);
    void (*tb_stop)(struct disas_context *, void *);
    void *pc_sync;
};

struct tcg_op {
    unsigned opcode : 8, inputs : 4, outputs : 4, life : 16;
    void *link[2];
    uintptr_t arguments[];
};

enum { OP_SET_LABEL = 1, OP_CALL = 2, OP_LD8U = 67, OP_LD = 73, OP_ST8 = 74, OP_ST = 77, OP_ADD = 78 };
enum { OP_SUB = 79, OP_MUL = 80, OP_AND = 87, OP_OR = 88, OP_XOR = 89, OP_GOTO_PTR = 132 };
enum { ALWAYS = 1 };
enum { TYPE_I64 = 1, HFLAGS_OFFSET = 176, USER_PRIVILEGE = 3 };

void tcg_gen_op1_x86_64(void *, int, uintptr_t);
void tcg_gen_op3_x86_64(void *, int, uintptr_t, uintptr_t, uintptr_t);
struct tcg_op *tcg_emit_op_x86_64(void *, int);
void *tcg_temp_new_internal_x86_64(void *, int, bool);
void tcg_temp_free_internal_x86_64(void *, void *);
ir_value tcg_const_i64_x86_64(void *, int64_t);
void tcg_gen_addi_i64_x86_64(void *, ir_value, ir_value, int64_t);
void tcg_gen_andi_i64_x86_64(void *, ir_value, ir_value, int64_t);
void tcg_gen_shli_i64_x86_64(void *, ir_value, ir_value, int64_t);
void tcg_gen_shri_i64_x86_64(void *, ir_value, ir_value, int64_t);
ir_label gen_new_label_x86_64(void *);
void tcg_gen_brcond_i64_x86_64(void *, int, ir_value, ir_value, ir_label);
void tb_invalidate_phys_range_x86_64(uc_engine *, uint64_t, uint64_t);
void tlb_set_page_x86_64(void *, uint64_t, uint64_t, int, int, uint64_t);
void tlb_set_dirty_x86_64(void *, uint64_t);
void tlb_flush_x86_64(void *);
void tlb_flush_page_x86_64(void *, uint64_t);
_Noreturn void cpu_loop_exit_restore_x86_64(void *, void *);
void *helper_lookup_tb_ptr_x86_64(struct cpu *);
void helper_check_exit_request_x86_64(void);

/* Declares both halves of a wrapped function, and begins the definition of ours. setup.py finds the names. */
#define WRAP(result, name, ...)                                                                              \
    result __real_##name##_x86_64(__VA_ARGS__);                                                              \
    result __wrap_##name##_x86_64(__VA_ARGS__)

/* ---- Emitting code ---- */

struct cpu *cpu;
uc_engine *unicorn;
static void *cpu_state, *tcg;
static ir_value registers[16], env;
static void *temporaries[256];
static size_t temporary_count;

/* A value is the offset of its TCGTemp from the TCGContext. */
static uintptr_t temp(ir_value value) { return (uintptr_t)tcg + (uintptr_t)value; }
static ir_value value_of(void *tcg_temp) { return (ir_value)((uintptr_t)tcg_temp - (uintptr_t)tcg); }

static ir_value own(ir_value value) {
    if (temporary_count < COUNT_OF(temporaries)) temporaries[temporary_count++] = (void *)temp(value);
    return value;
}

static void release_temporaries(void) {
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

ir_value ir_register(int index) { return registers[index]; }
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

ir_value ir_call(void *helper, enum helper_effects effects, int count, const ir_value *arguments) {
    ir_value result = fresh();
    struct tcg_op *op = tcg_emit_op_x86_64(tcg, OP_CALL);
    op->outputs = 1;
    op->inputs = count;
    op->arguments[0] = temp(result);
    for (int i = 0; i < count; i++) op->arguments[1 + i] = temp(arguments[i]);
    op->arguments[1 + count] = (uintptr_t)helper;
    op->arguments[2 + count] = effects;
    return result;
}

typedef void slow_path(uint64_t constant, uint64_t value);
static void *slow_path_origin;

static void call_if(uint64_t holds, slow_path *helper, uint64_t constant, uint64_t value) {
    if (likely(!holds)) return;
    slow_path_origin = __builtin_return_address(0);
    helper(constant, value);
    slow_path_origin = NULL;
}

void tcg_gen_setcond_i64_x86_64(void *, int, ir_value, ir_value, ir_value);

void ir_call_if(ir_value a, enum comparison comparison, ir_value b, void *helper, uint64_t constant,
                ir_value value) {
    ir_value holds = fresh();
    tcg_gen_setcond_i64_x86_64(tcg, comparison, holds, a, b);
    IR_CALL(call_if, READS_REGISTERS, holds, ir_constant((uintptr_t)helper), ir_constant(constant),
            value ? value : holds);
}

static void place(ir_label label) { tcg_gen_op1_x86_64(tcg, OP_SET_LABEL, (uintptr_t)label); }

static ir_label branch_if(int condition, ir_value a, ir_value b) {
    ir_label label = gen_new_label_x86_64(tcg);
    tcg_gen_brcond_i64_x86_64(tcg, condition, a, b, label);
    return label;
}

WRAP(void *, tcg_global_mem_new_internal, void *context, int type, void *base, intptr_t offset,
     const char *name) {
    void *global = __real_tcg_global_mem_new_internal_x86_64(context, type, base, offset, name);
    tcg = context;
    env = base;
    if (offset < (intptr_t)sizeof cpu->registers) registers[offset / 8] = value_of(global);
    return global;
}

/* ---- Jumps between blocks ---- */

static struct jump_target {
    uint64_t address;
    void *code;
} jump_cache[1 << 14];

static void clear_jump_cache(void) {
    memset(jump_cache, 0, sizeof jump_cache);
    jump_cache[0].address = 1; /* or a call through a null pointer would hit */
}

static bool is_untranslated;

WRAP(void *, tb_htable_lookup, void *state, uint64_t address, uint64_t base, uint32_t flags, uint32_t mask) {
    void *found = __real_tb_htable_lookup_x86_64(state, address, base, flags, mask);
    is_untranslated = !found;
    return found;
}

static void *find_jump_target(void) {
    is_untranslated = false;
    void *code = helper_lookup_tb_ptr_x86_64(cpu);
    /* Unicorn drops the translations of a page that the guest writes to without telling us. */
    if (!is_untranslated && !memory_accessible(cpu->rip, 1, PROT_WRITE))
        jump_cache[cpu->rip % COUNT_OF(jump_cache)] = (struct jump_target){cpu->rip, code};
    return code;
}

static ir_value jump_cache_entry(ir_value rip) {
    ir_value index = ir_and_constant(rip, COUNT_OF(jump_cache) - 1);
    return ir_add(ir_shift_left(index, 4), ir_constant((uintptr_t)jump_cache));
}

static ir_value load_rip(void) { return ir_load(env, offsetof(struct cpu, rip), 8); }

static void jump_to_rip(void) {
    ir_value rip = load_rip();
    ir_label miss = branch_if(NOT_EQUAL, rip, ir_load(jump_cache_entry(rip), 0, 8));
    tcg_gen_op1_x86_64(tcg, OP_GOTO_PTR, temp(ir_load(jump_cache_entry(load_rip()), 8, 8)));
    place(miss);
    tcg_gen_op1_x86_64(tcg, OP_GOTO_PTR, temp(ir_call(find_jump_target, READS_REGISTERS, 0, NULL)));
}

void ir_jump_if(ir_value condition) {
    ir_label stay = branch_if(EQUAL, condition, ir_constant(0));
    jump_to_rip();
    place(stay);
}

/* ---- Translation ---- */

static struct translator_ops stock_ops;
static struct disas_context *block;
static struct instruction instruction;
static ir_label pause_label, resume_label;
static int exit_count;
static bool is_ending_early;

WRAP(void, tcg_gen_goto_tb, void *context, unsigned way) {
    if (instruction.branch == DIRECT_BRANCH) translate_branch(&instruction, way, NULL);
    exit_count++;
    __real_tcg_gen_goto_tb_x86_64(context, way);
}

/* Unicorn returns to its main loop after a block that ends without a branch. */
WRAP(void, tcg_gen_exit_tb, void *context, void *from, unsigned way) {
    if (is_ending_early)
        jump_to_rip();
    else
        __real_tcg_gen_exit_tb_x86_64(context, from, way);
}

/* Unicorn does not chain blocks across pages, as their mapping might change. Ours is the identity. */
WRAP(void, tcg_gen_lookup_and_goto_ptr, void *context) {
    if (instruction.branch == DIRECT_BRANCH) {
        int way = exit_count;
        __wrap_tcg_gen_goto_tb_x86_64(context, way);
        __real_tcg_gen_exit_tb_x86_64(context, block->block, way);
        return;
    }
    if (instruction.branch == INDIRECT_BRANCH) translate_branch(&instruction, 0, load_rip());
    jump_to_rip();
}

/* Unicorn polls for a stop after every load and store. We poll at the start of a block, inline. */
WRAP(void, tcg_gen_callN, void *context, void *helper, void *result, int count, void **arguments) {
    if (helper != helper_check_exit_request_x86_64)
        __real_tcg_gen_callN_x86_64(context, helper, result, count, arguments);
}

#define WRAP_ACCESS(name, is_write)                                                                          \
    WRAP(void, name, void *context, void *value, ir_value address, uintptr_t mmu_index, int memop) {         \
        translate_access(&instruction, address, 1 << (memop & 3), is_write);                                 \
        __real_##name##_x86_64(context, value, address, mmu_index, memop);                                   \
    }
WRAP_ACCESS(tcg_gen_qemu_ld_i32, false)
WRAP_ACCESS(tcg_gen_qemu_ld_i64, false)
WRAP_ACCESS(tcg_gen_qemu_st_i32, true)
WRAP_ACCESS(tcg_gen_qemu_st_i64, true)

/* A block that spans two pages cannot be chained to, so only its first instruction may cross. */
static bool may_cross_page(uint64_t address) { return (address + 14) / PAGE != block->pc_first / PAGE; }

static bool needs_own_block(uint64_t address) {
    return machine_is_precise || may_cross_page(address) || must_start_block(address) ||
           breakpoint_exists(address) || decode_instruction(address).is_avx;
}

static void translate_one(struct disas_context *context, void *state) {
    instruction = decode_instruction(context->pc_next);
    instruction.starts_block = context->pc_next == context->pc_first;
    if (instruction.starts_block) {
        ir_value request = ir_load(ir_constant((uintptr_t)&machine_pause_requested), 0, 1);
        pause_label = branch_if(NOT_EQUAL, request, ir_constant(0));
        place(resume_label = gen_new_label_x86_64(tcg));
        if (breakpoint_exists(instruction.address))
            IR_CALL(breakpoint_reached, WRITES_REGISTERS, ir_constant(instruction.address));
    }
    translate_instruction(&instruction);
    if (instruction.is_avx) IR_CALL(machine_refuse, WRITES_REGISTERS, ir_constant(instruction.address));
    release_temporaries();
    exit_count = 0;
    stock_ops.translate_insn(context, state);
    release_temporaries();
    if (context->is_jmp == DISAS_NEXT && needs_own_block(context->pc_next)) context->is_jmp = DISAS_TOO_MANY;
}

static void end_block(struct disas_context *context, void *state) {
    is_ending_early = true;
    stock_ops.tb_stop(context, state);
    is_ending_early = false;
    place(pause_label);
    IR_CALL(machine_pause, WRITES_REGISTERS, ir_constant(context->pc_first));
    tcg_gen_brcond_i64_x86_64(tcg, ALWAYS, env, env, resume_label);
    release_temporaries();
}

WRAP(void, translator_loop, const struct translator_ops *ops, struct disas_context *context, void *state,
     void *translation, int instruction_limit) {
    struct translator_ops ours = stock_ops = *ops;
    ours.translate_insn = translate_one;
    ours.tb_stop = end_block;
    block = context;
    temporary_count = 0;
    __real_translator_loop_x86_64(&ours, context, state, translation, instruction_limit);
}

/* Unicorn starts afresh when its code buffer is full. */
WRAP(void, tcg_region_reset_all, void *context) {
    clear_jump_cache();
    __real_tcg_region_reset_all_x86_64(context);
}

void seam_drop_translations(uint64_t address, uint64_t size) {
    clear_jump_cache();
    tb_invalidate_phys_range_x86_64(unicorn, address, address + size);
}

/* ---- The TLB ---- */

enum { FILLS_BETWEEN_FLUSHES = 1 << 16, PAGES_WORTH_A_FULL_FLUSH = 256 };

/* Stands in for UC_HOOK_TLB_FILL, which would search for the guest's RIP at every fill. */
WRAP(bool, unicorn_fill_tlb, void *state, uint64_t address, int size, int access, int mmu_index,
     bool is_probe, void *return_address) {
    static const int needed[] = {PROT_READ, PROT_WRITE, PROT_EXEC};
    static unsigned fills;
    (void)size;
    cpu_state = state;
    int granted = memory_grant(address, needed[access]);
    if (!granted) {
        if (is_probe) return false;
        machine_fault(STOP_PAGE_FAULT, address, needed[access], return_address);
    }
    if (++fills % FILLS_BETWEEN_FLUSHES == 0) tlb_flush_x86_64(state); /* the TLB grows only when flushed */
    uint64_t page = address & -PAGE;
    tlb_set_page_x86_64(state, page, page, granted, mmu_index, PAGE);
    if (!(granted & PROT_EXEC)) tlb_set_dirty_x86_64(state, page);
    return true;
}

void seam_flush_pages(uint64_t address, uint64_t size) {
    if (!cpu_state) return;
    if (size > PAGES_WORTH_A_FULL_FLUSH * PAGE)
        tlb_flush_x86_64(cpu_state);
    else
        for (uint64_t page = address; page < address + size; page += PAGE)
            tlb_flush_page_x86_64(cpu_state, page);
}

/* ---- Leaving emulation ---- */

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

WRAP(void, helper_cpuid, struct cpu *state) { machine_cpuid(state->registers); }

/* Unicorn remembers an exception that was not delivered, and makes a double fault of the next. */
WRAP(void, raise_exception_ra, struct cpu *state, int vector, void *return_address) {
    machine_fault(STOP_EXCEPTION, state->rip, vector, return_address);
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
    enum { BREAKPOINT = 3, PROTECTION = 13 };
    if (vector == BREAKPOINT) state->rip += length;
    __wrap_raise_exception_x86_64(state, vector == BREAKPOINT ? vector : PROTECTION);
}

/* ---- Set-up ---- */

WRAP(void, cpu_x86_update_cr4, struct cpu *state, uint32_t value) {
    cpu = state;
    __real_cpu_x86_update_cr4_x86_64(state, value);
}

bool seam_init(void) {
    if (uc_open(UC_ARCH_X86, UC_MODE_64, &unicorn) || uc_ctl_tlb_mode(unicorn, UC_TLB_VIRTUAL) ||
        uc_ctl_exits_enable(unicorn) || uc_mem_map_ptr(unicorn, 0, GUEST_LIMIT, UC_PROT_ALL, host(0)))
        return false;
    *(uint32_t *)((char *)cpu + HFLAGS_OFFSET) |= USER_PRIVILEGE;
    clear_jump_cache();
    return true;
}
