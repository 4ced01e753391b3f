#include "check/hot_sites.h"

#include "check/plain_blocks.h"
#include "check/pointer_origins.h"
#include "engine/host_faults.h"
#include "engine/machine.h"

enum {
    CALLS_WATCHED = 2048,
    CALLS_JUDGED = 256,
    MISSES_BEFORE_WATCHING_AGAIN = 1 << 13,
    MOST_PATIENCE = 12,
    MISSES_OF_CONSTANT = 1 << 10
};

checker *checker_of(const struct site_plan *plan) {
    if (plan->root == ROOT_IN_SLOT) return check_access_with_slot;
    return plan->root == ROOT_SAVED ? check_access_of_saved
           : plan->period           ? check_access_in_period
                                    : check_access;
}

static void change_tier(struct site *site, enum tier tier) {
    site->tier = tier, site->calls = site->block_hits = site->object_hits = site->plain_hits = 0;
    machine_renew_block(site->pc);
}

static NOINLINE void count_hits(struct site *site, uint64_t root, uint64_t address) {
    if (site->plan.root == ROOT_IN_SLOT) {
        if (!memory_read_word(root, &root)) return;
        root += site->plan.root_constant;
    } else if (site->plan.root == ROOT_SAVED) {
        const struct saved_root *saved = &saved_roots[root / 16 % SAVED_ROOT_COUNT];
        if (saved->tag != root) return;
        root = saved->root;
    }
    site->plain_hits +=
        may_pass_plainly(site, root) && !may_be_noted(root) && passes_plainly(site, root, address);
    site->block_hits += passes_as_last_block(site, root, address);
    site->object_hits += passes_as_last_object(site, root, address);
}

/* What holds for a kind of block holds for good, so it can be written into the code, which then reads nothing
 * of the site. But an escape's answer can be withdrawn, and so can any answer by a snapshot. */
static bool may_be_constant(const struct site *site) {
    return site->plan.action == CHECK_ACCESS && !memory_has_snapshot && site->meta != NO_META;
}

/* A miss costs about twice what a hit saves, and six times if the call would be for a plain block. The test
 * for a block is the shorter. */
static enum tier best_tier(const struct site *site) {
    int misses = CALLS_JUDGED - MAX(site->block_hits, site->object_hits);
    int plain_misses = CALLS_JUDGED - site->plain_hits;
    if (misses - plain_misses > CALLS_JUDGED / 8 && plain_misses < CALLS_JUDGED / 4)
        return TIER_CALLED_FOR_MANY;
    if (misses >= CALLS_JUDGED / 4) return TIER_CALLED;
    if (site->block_hits == CALLS_JUDGED && may_be_constant(site)) return TIER_INLINE_CONSTANT;
    return site->object_hits > site->block_hits + CALLS_JUDGED / 64 ? TIER_INLINE_OBJECT : TIER_INLINE_BLOCK;
}

static bool is_inline(const struct site *site) { return site->tier >= TIER_INLINE_BLOCK; }

static inline void count_call(struct site *site, uint64_t operand, uint64_t address) {
    if (site->calls >= CALLS_WATCHED - CALLS_JUDGED) count_hits(site, operand, address);
    if (++site->calls == CALLS_WATCHED) change_tier(site, best_tier(site));
}

static void watch(struct site *site, uint64_t operand, uint64_t address) {
    count_call(site, operand, address);
    checker_of (&site->plan)(site, operand, address);
}

/* For the commonest checker, without a look at the plan, which is seldom in the processor's cache. */
static void watch_access(struct site *site, uint64_t root, uint64_t address) {
    count_call(site, root, address);
    check_access(site, root, address);
}

/* As generated code works it out. */
static uint64_t operand_of(const struct site_plan *plan, uint64_t address) {
    if (plan->root == ROOT_IN_ADDRESS) return address + plan->root_constant;
    uint64_t held = cpu->registers[plan->root_register];
    if (plan->root == ROOT_IN_REGISTER) return held + plan->root_constant;
    if (plan->root == ROOT_BESIDE_INDEX) return address - held + plan->root_constant;
    return held + plan->root_offset + (plan->root == ROOT_SAVED ? saved_root_salt(plan->root_constant) : 0);
}

static void miss(struct site *site) {
    const struct site_plan *plan = &site->plan;
    uint64_t address = site_address(site), operand = operand_of(plan, address);
    /* The inline test has looked for a header where nothing is mapped. That fault must not come again. */
    if (unlikely(host_peek_has_faulted))
        host_peek_has_faulted = false, change_tier(site, TIER_CALLED);
    else if (++site->calls == MISSES_OF_CONSTANT && site->tier == TIER_INLINE_CONSTANT)
        change_tier(site, TIER_INLINE_BLOCK);
    else if (site->calls == (uint32_t)MISSES_BEFORE_WATCHING_AGAIN << site->patience && is_inline(site))
        site->patience = MIN(site->patience + 3, MOST_PATIENCE), change_tier(site, TIER_WATCHED);
    checker_of(plan)(site, operand, address);
}

/* Not zero unless the access lies in its element's member. The product's low word orders numbers below 2^32
 * by their remainder (Lemire, Kaser and Kurz, "Faster remainder by direct computation"). */
static ir_value outside_member(const struct site_plan *plan, ir_value distance) {
    uint64_t period = (uint32_t)plan->period,
             places = MAX((int64_t)plan->high - plan->low - plan->size + 1, 0);
    if (places >= period) return ir_constant(0);
    ir_value offset = ir_add_constant(distance, -(int64_t)plan->low);
    ir_value fraction = ir_multiply(offset, ir_constant(UINT64_MAX / period + 1));
    uint64_t limit = (((unsigned __int128)places << 64) + period - 1) / period;
    return ir_or(ir_shift_right(offset, 32), ir_holds(fraction, NOT_BELOW, ir_constant(limit)));
}

#define FIELD(name) ir_load_from(&site->name, 8)

static ir_value outside(ir_value value, ir_value low, ir_value span) {
    return ir_holds(ir_subtract(value, low), NOT_BELOW, span);
}

/* Zero if `passes_as_last_block`. Outside the heap, no word holds the seal of its own address. */
static ir_value unlike_last_block(const struct site *site, ir_value root, ir_value address) {
    ir_value block = ir_subtract(root, FIELD(block_offset));
    ir_value doubt = ir_xor(ir_subtract(ir_peek(block, -8), block), FIELD(meta));
    if (site->plan.root == ROOT_IN_ADDRESS) return doubt;
    return ir_or(doubt, outside(ir_subtract(address, root), FIELD(relative_low), FIELD(relative_span)));
}

static ir_value unlike_constant_block(const struct site *site, ir_value root, ir_value address) {
    ir_value header = ir_peek(root, -site->block_offset - 8);
    ir_value doubt = ir_xor(ir_subtract(header, root), ir_constant(site->meta - site->block_offset));
    if (site->plan.root == ROOT_IN_ADDRESS) return doubt;
    return ir_or(doubt, outside(ir_subtract(address, root), ir_constant(site->relative_low),
                                ir_constant(site->relative_span)));
}

/* Zero if `passes_as_last_object`. The guard's word may have been unmapped since, so it is read as a peek. */
static ir_value unlike_last_object(const struct site *site, ir_value root, ir_value address) {
    ir_value word = ir_load(ir_add_constant(FIELD(guard.word), -PEEK_SIGNATURE), PEEK_SIGNATURE, 8);
    ir_value doubt = ir_xor(word, FIELD(guard.value));
    doubt = ir_or(doubt, outside(root, FIELD(root_low), FIELD(root_span)));
    doubt = ir_or(doubt, outside(address, FIELD(low), FIELD(span)));
    return ir_or(doubt, ir_holds(ir_register(RSP), ABOVE, FIELD(guard.highest_sp)));
}

static void emit_inline(struct site *site, ir_value operand, ir_value address) {
    const struct site_plan *plan = &site->plan;
    ir_value root = operand, doubt = ir_constant(0);
    if (plan->root == ROOT_IN_SLOT) {
        root = ir_add_constant(ir_peek(operand, 0), plan->root_constant);
    } else if (plan->root == ROOT_SAVED) {
        ir_value saved = ir_among_statics(ir_and_constant(operand, (SAVED_ROOT_COUNT - 1) * 16));
        doubt = ir_xor(ir_load(saved, ir_static(&saved_roots->tag), 8), operand);
        root = ir_load(saved, ir_static(&saved_roots->root), 8);
    }
    if (plan->period) doubt = ir_or(doubt, outside_member(plan, ir_subtract(address, root)));
    if (site->tier == TIER_INLINE_CONSTANT && may_be_constant(site))
        doubt = ir_or(doubt, unlike_constant_block(site, root, address));
    else
        doubt = ir_or(doubt, (site->tier == TIER_INLINE_OBJECT ? unlike_last_object
                                                               : unlike_last_block)(site, root, address));
    ir_call_if(doubt, NOT_EQUAL, ir_constant(0), miss, (uintptr_t)site, NULL);
}

void emit_root_check(struct site *site, ir_value operand, ir_value address) {
    /* The code outlives a change of plan that restoring the snapshot will undo. */
    if (is_inline(site) && !site->is_changed) return emit_inline(site, operand, address);
    checker *helper = checker_of(&site->plan);
    /* A plan that has changed since the snapshot may get its period back. */
    bool is_commonest = helper == check_access && !site->is_changed;
    if (seam_is_direct && site->tier == TIER_WATCHED) helper = is_commonest ? watch_access : watch;
    if (is_commonest && site->tier == TIER_CALLED_FOR_MANY) helper = check_access_of_many;
    IR_CALL(helper, READS_REGISTERS, ir_constant((uintptr_t)site), operand, address);
}
