/* Direct mode: lets a block run on past a conditional branch, which then leaves it by a side exit.
 *
 * Entering a block costs a jump, a poll and the registers' reloading. Translating code that never runs costs
 * more, so a block grows only into code that has run: mostly when it is translated again for its hot sites.
 */
#include "engine/seam/internals.h"

#include "engine/decode.h"
#include "engine/encoding.h"
#include "engine/memory.h"

void __real_tcg_gen_exit_tb_x86_64(void *, void *, unsigned);

enum { MOST_SIDE_EXITS = 8, MOST_STAND_INS = 1 << 18, START_FILTER_BITS = 1 << 20, LONGEST_SKIP = 128 };

/* Unicorn chains, and unchains, only two jumps of a block. So each side exit poses as a block of its own. */
static struct translation stand_ins[MOST_STAND_INS];
static size_t stand_in_count;

static struct side_exit {
    ir_label label;
    uint64_t target;
    struct translation *stand_in;
} side_exits[MOST_SIDE_EXITS];
static size_t side_exit_count;
static ir_label last_branch;
bool block_may_be_hot;

/* A bit for each address at which a block has started. One that is set by chance costs only time. */
static uint8_t starts[START_FILTER_BITS / 8];

static size_t start_bit(uint64_t address) { return (address ^ address >> 20) % START_FILTER_BITS; }
static bool has_started_block(uint64_t address) {
    return starts[start_bit(address) / 8] >> start_bit(address) % 8 & 1;
}

void side_exits_start_block(uint64_t address) {
    block_may_be_hot = has_started_block(address);
    starts[start_bit(address) / 8] |= 1 << start_bit(address) % 8;
    side_exit_count = 0, last_branch = NULL;
}

void side_exits_forget(void) { stand_in_count = 0; }

/* The branch's distance is its last byte, or its last four. */
static uint64_t target_of(int opcode, uint64_t end) {
    if (opcode == 0xeb || within(opcode, 0x70, 0x7f)) return end + *(int8_t *)host(end - 1);
    int32_t distance;
    memcpy(&distance, host(end - sizeof distance), sizeof distance);
    return end + distance;
}

/* Unicorn has forgotten how the flags are computed, as a block's successor must. */
static void keep_flags(struct tcg_op *first, int cc_op) {
    for (struct tcg_op *op = first, *next; op; op = next) {
        next = op->next;
        if (op->opcode == OP_MOVI_32 && op->arguments[0] == temp(ir_global(CPU_CC_OP)))
            cc_op = op->arguments[1];
        if (op->opcode == OP_DISCARD) tcg_op_remove_x86_64(tcg, op);
    }
    current_block->cc_op = cc_op;
}

void translate_direct_branch(const struct encoding *e, void (*translate)(void), bool (*may_join)(uint64_t)) {
    int cc_op = current_block->cc_op, opcode = e->map << 8 | e->opcode;
    struct tcg_op *before = last_op(), *branch;
    translate();
    uint64_t end = current_block->pc_next, target = target_of(opcode, end);
    /* Under the trap flag, Unicorn ends the block in a way of its own. */
    if (opcode == 0xe8 || e->prefix == PREFIX_66 || current_block->is_jmp != DISAS_NORETURN) return;
    block_may_be_hot |= target - current_block->pc_first < end - current_block->pc_first;
    bool is_jump = opcode == 0xe9 || opcode == 0xeb;
    uint64_t next = is_jump ? target : end;
    for (branch = before->next; branch && branch->opcode != OP_BRCOND;) branch = branch->next;
    if (!is_jump && !branch) return;
    if (!is_jump) last_branch = (ir_label)branch->arguments[3];
    if (next - end > LONGEST_SKIP || !has_started_block(next) || !may_join(next) ||
        side_exit_count == MOST_SIDE_EXITS || stand_in_count == MOST_STAND_INS)
        return;
    if (is_jump) {
        current_block->is_cc_op_dirty = cc_op != CC_OP_DYNAMIC;
        branch = before;
    } else {
        side_exits[side_exit_count++] = (struct side_exit){last_branch, target, &stand_ins[stand_in_count++]};
    }
    while (branch->next) tcg_op_remove_x86_64(tcg, branch->next);
    keep_flags(before->next, cc_op);
    current_block->pc_next = next, current_block->is_jmp = DISAS_NEXT, last_branch = NULL;
}

void side_exits_emit(void) {
    for (const struct side_exit *each = side_exits; each < side_exits + side_exit_count; each++) {
        /* Or TCG might drop a branch that is always taken, and leave nothing to chain. */
        each->label->uses++;
        ir_place(each->label);
        ir_store(ir_constant(each->target), env, offsetof(struct cpu, rip), 8);
        __real_tcg_gen_exit_tb_x86_64(tcg, each->stand_in, 0);
    }
}

void side_exits_finish(struct translation *block) {
    enum { MOST_PADDING = 3, JUMP_OPCODE_SIZE = 1 };
    for (const struct side_exit *each = side_exits; each < side_exits + side_exit_count; each++) {
        if (!each->label->first_use) continue; /* TCG found it unreachable */
        *each->stand_in =
            (struct translation){.code = block->code,
                                 .unchained_at = {each->label->target - block->code},
                                 .jump_at = {each->label->first_use->displacement - block->code}};
    }
    /* Where the last branch leads to nothing but the chained jump, it is chained itself. */
    if (last_branch && last_branch->first_use && block->unchained_at[1] != UINT16_MAX &&
        block->jump_at[1] - (last_branch->target - block->code) <= MOST_PADDING + JUMP_OPCODE_SIZE)
        block->jump_at[1] = last_branch->first_use->displacement - block->code;
}
