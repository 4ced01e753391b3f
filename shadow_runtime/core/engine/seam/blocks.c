/* Translating a block, and the jumps between blocks. */
#include "engine/seam/internals.h"

#include "engine/bit_instructions.h"
#include "engine/breakpoints.h"
#include "engine/decode.h"
#include "engine/fpu/translate.h"
#include "engine/machine.h"
#include "engine/shadow_code.h"
#include "engine/shadow_memory.h"

struct translator_ops {
    void *init_disas_context, *tb_start, *insn_start, *breakpoint_check;
    void (*translate_insn)(struct disas_context *, void *);
    void (*tb_stop)(struct disas_context *, void *);
    void *pc_sync;
};

void tb_invalidate_phys_range_x86_64(uc_engine *, uint64_t, uint64_t);
void *helper_lookup_tb_ptr_x86_64(struct cpu *);
void helper_check_exit_request_x86_64(void);

/* ---- Jumps between blocks ---- */

static struct jump_target {
    uint64_t address;
    void *code;
} jump_cache[1 << 14];

void clear_jump_cache(void) {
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
    return ir_among_statics(ir_shift_left(index, 4));
}

static ir_value load_rip(void) { return ir_load(env, offsetof(struct cpu, rip), 8); }

static void jump_to_rip(void) {
    ir_value rip = load_rip(), entry = jump_cache_entry(rip);
    ir_label miss = ir_branch_if(rip, NOT_EQUAL, ir_load(entry, ir_static(&jump_cache->address), 8));
    if (!seam_is_direct) entry = jump_cache_entry(load_rip());
    tcg_gen_op1_x86_64(tcg, OP_GOTO_PTR, temp(ir_load(entry, ir_static(&jump_cache->code), 8)));
    ir_place(miss);
    tcg_gen_op1_x86_64(tcg, OP_GOTO_PTR, temp(ir_call(find_jump_target, READS_REGISTERS, 0, NULL)));
}

void ir_jump_if(ir_value condition) {
    ir_label stay = ir_branch_if(condition, EQUAL, ir_constant(0));
    jump_to_rip();
    ir_place(stay);
}

/* ---- Translation ---- */

struct disas_context *current_block;
struct instruction current_instruction;
bool instruction_has_stored;
static struct translator_ops stock_ops;
static int exit_count;
static bool is_ending_early;

/* A block that spans two pages cannot be chained to, so only its first instruction may cross. */
static bool may_cross_page(uint64_t address) {
    return (address + LONGEST_INSTRUCTION - 1) / PAGE != address / PAGE;
}

WRAP(void, tcg_gen_goto_tb, void *context, unsigned way) {
    if (current_instruction.branch == DIRECT_BRANCH) translate_branch(&current_instruction, way, NULL);
    exit_count++;
    __real_tcg_gen_goto_tb_x86_64(context, way);
}

/* Unicorn returns to its main loop after a block that ends without a branch. */
WRAP(void, tcg_gen_exit_tb, void *context, void *from, unsigned way) {
    if (!is_ending_early) {
        __real_tcg_gen_exit_tb_x86_64(context, from, way);
    } else if (may_cross_page(current_block->pc_next)) {
        jump_to_rip();
    } else {
        __real_tcg_gen_goto_tb_x86_64(context, 0);
        __real_tcg_gen_exit_tb_x86_64(context, current_block->block, 0);
    }
}

/* Unicorn does not chain blocks across pages, as their mapping might change. Ours is the identity. */
WRAP(void, tcg_gen_lookup_and_goto_ptr, void *context) {
    if (current_instruction.branch == DIRECT_BRANCH) {
        int way = exit_count;
        __wrap_tcg_gen_goto_tb_x86_64(context, way);
        __real_tcg_gen_exit_tb_x86_64(context, current_block->block, way);
        return;
    }
    if (current_instruction.branch == INDIRECT_BRANCH) translate_branch(&current_instruction, 0, load_rip());
    jump_to_rip();
}

static void drop_constants(void **temporaries, int count) {
    for (struct tcg_op *op; count-- && (op = last_op()) &&
                            (op->opcode == OP_MOVI || op->opcode == OP_MOVI_32) &&
                            op->arguments[0] == (uintptr_t)temporaries[count];)
        tcg_op_remove_x86_64(tcg, op);
}

/* Unicorn polls for a stop after every load and store. We poll at the start of a block, inline. */
WRAP(void, tcg_gen_callN, void *context, void *helper, void *result, int count, void **arguments) {
    if (helper == helper_check_exit_request_x86_64) return drop_constants(arguments, count);
    announce_helper_access(helper, arguments);
    ir_loaded_vectors = 0;
    __real_tcg_gen_callN_x86_64(context, helper, result, count, arguments);
}

static bool needs_own_block(uint64_t address) {
    /* A direct store does not notice that it has changed the very block that it is in. */
    if (instruction_has_stored && seam_is_direct && memory_accessible(address, 1, PROT_WRITE)) return true;
    return machine_is_precise || may_cross_page(address) ||
           address / PAGE != current_block->pc_first / PAGE || must_start_block(address) ||
           breakpoint_exists(address);
}

static void begin_block(uint64_t address) {
    ir_value request = ir_load_from((void *)&machine_pause_requested, 1);
    ir_call_if(request, NOT_EQUAL, ir_constant(0), machine_pause, address, NULL);
    if (breakpoint_exists(address)) IR_CALL(breakpoint_reached, WRITES_REGISTERS, ir_constant(address));
}

static void translate_as_stock(void) { stock_ops.translate_insn(current_block, cpu_state); }

void translate_stop(void (*helper)(uint64_t), uint64_t argument) {
    IR_CALL(helper, WRITES_REGISTERS, ir_constant(argument));
    /* Rewriting any of the bytes must drop the block. */
    current_block->pc_next += memory_accessible(current_block->pc_next, LONGEST_INSTRUCTION, PROT_EXEC);
    current_block->is_jmp = DISAS_NORETURN;
}

static bool may_join(uint64_t address) {
    return !shadow_memory && !counts_branches() && !needs_own_block(address) &&
           !memory_accessible(address, 1, PROT_WRITE);
}

static void translate_operation(struct encoding encoding) {
    if (seam_is_direct && current_instruction.branch == DIRECT_BRANCH && !encoding.is_locked)
        return translate_direct_branch(&encoding, translate_as_stock, may_join);
    int length = seam_is_direct ? fpu_translate(&current_instruction, encoding) : 0;
    if (!length) length = bit_instruction_translate(encoding);
    current_block->pc_next += length;
    if (!length) translate_corrected(&encoding, translate_as_stock);
}

static void translate_one(struct disas_context *context, void *state) {
    cpu_state = state;
    uint64_t address = context->pc_next;
    current_instruction = decode_instruction(address);
    current_instruction.starts_block = address == context->pc_first;
    instruction_has_stored = false;
    exit_count = 0;
    if (current_instruction.starts_block) begin_block(address);
    translate_comparison(&current_instruction);
    translate_instruction(&current_instruction);
    ir_release_temporaries();
    if (shadow_memory) translate_tracking(&current_instruction), ir_release_temporaries();
    translate_operation(encoding_read(address));
    if (context->is_jmp == DISAS_NEXT) translate_instruction_end(&current_instruction);
    ir_release_temporaries();
    if (context->is_jmp == DISAS_NEXT && needs_own_block(context->pc_next)) context->is_jmp = DISAS_TOO_MANY;
}

static void end_block(struct disas_context *context, void *state) {
    is_ending_early = true;
    stock_ops.tb_stop(context, state);
    is_ending_early = false;
    side_exits_emit();
    ir_release_temporaries();
}

WRAP(void, translator_loop, const struct translator_ops *ops, struct disas_context *context, void *state,
     void *translation, int instruction_limit) {
    struct translator_ops ours = stock_ops = *ops;
    ours.translate_insn = translate_one;
    ours.tb_stop = end_block;
    current_block = context;
    ir_start_block();
    side_exits_start_block(FIELD(uint64_t, translation, 0));
    __real_translator_loop_x86_64(&ours, context, state, translation, instruction_limit);
}

/* Unicorn starts afresh when its code buffer is full. */
WRAP(void, tcg_region_reset_all, void *context) {
    clear_jump_cache(), side_exits_forget();
    __real_tcg_region_reset_all_x86_64(context);
}

/* A block that reaches into a page starts there, or with the instruction that crosses into it. */
static void forget_jumps_into(uint64_t address, uint64_t size) {
    uint64_t low = (address & -PAGE) - LONGEST_INSTRUCTION;
    for (uint64_t start = low; start != address + size; start++) {
        struct jump_target *entry = &jump_cache[start % COUNT_OF(jump_cache)];
        if (entry->address == start) entry->address = start + 1; /* which belongs to another entry */
    }
}

void seam_drop_translations(uint64_t address, uint64_t size) {
    if (size > PAGE)
        clear_jump_cache();
    else if (memory_accessible(address, size, PROT_WRITE) != size)
        forget_jumps_into(address, size);
    tb_invalidate_phys_range_x86_64(unicorn, address, address + size);
}
