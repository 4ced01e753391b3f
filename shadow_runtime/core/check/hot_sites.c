#include "check/hot_sites.h"

#include "engine/host_faults.h"
#include "engine/machine.h"

enum { CALLS_WATCHED = 2048, MISSES_BEFORE_WATCHING_AGAIN = 1 << 16 };

checker *checker_of(const struct site_plan *plan) {
    if (plan->root == ROOT_IN_SLOT) return check_access_with_slot;
    return plan->root == ROOT_SAVED ? check_access_of_saved
           : plan->period           ? check_access_in_period
                                    : check_access;
}

static void change_tier(struct site *site, enum tier tier) {
    site->tier = tier, site->calls = site->hits = 0;
    machine_renew_block(site->pc);
}

static bool would_pass_inline(const struct site *site, uint64_t root, uint64_t address) {
    if (site->plan.root == ROOT_IN_SLOT) {
        if (!memory_read_word(root, &root)) return false;
        root += site->plan.root_constant;
    } else if (site->plan.root == ROOT_SAVED) {
        const struct saved_root *saved = &saved_roots[root / 16 % SAVED_ROOT_COUNT];
        if (saved->tag != root) return false;
        root = saved->root;
    }
    return passes_as_last_block(site, root, address);
}

/* A miss costs about twice what a hit saves. */
static void watch(struct site *site, uint64_t operand, uint64_t address) {
    site->hits += would_pass_inline(site, operand, address);
    if (++site->calls == CALLS_WATCHED)
        change_tier(site, site->hits > CALLS_WATCHED * 3 / 4 ? TIER_INLINE : TIER_CALLED);
    checker_of (&site->plan)(site, operand, address);
}

static void miss(struct site *site, uint64_t operand) {
    const struct site_plan *plan = &site->plan;
    uint64_t address = plan->displacement;
    if (plan->base != NO_REGISTER) address += cpu->registers[plan->base];
    if (plan->index_register != NO_REGISTER) address += cpu->registers[plan->index_register] * plan->scale;
    /* The inline test has looked for a header where nothing is mapped. That fault must not come again. */
    if (unlikely(host_peek_has_faulted))
        host_peek_has_faulted = false, change_tier(site, TIER_CALLED);
    else if (++site->calls == MISSES_BEFORE_WATCHING_AGAIN && site->tier == TIER_INLINE)
        change_tier(site, TIER_WATCHED);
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

#define FIELD_OF(self, name) ir_load(self, offsetof(struct site, name), 8)

/* As `passes_as_last_block`. Outside the heap, no word holds the seal of its own address. */
static void emit_inline(struct site *site, ir_value operand, ir_value address) {
    const struct site_plan *plan = &site->plan;
    ir_value self = ir_constant((uintptr_t)site), root = operand, doubt = ir_constant(0);
    if (plan->root == ROOT_IN_SLOT) {
        root = ir_add_constant(ir_peek(operand), plan->root_constant);
    } else if (plan->root == ROOT_SAVED) {
        ir_value saved =
            ir_add_constant(ir_and_constant(operand, (SAVED_ROOT_COUNT - 1) * 16), (uintptr_t)saved_roots);
        doubt = ir_xor(ir_load(saved, offsetof(struct saved_root, tag), 8), operand);
        root = ir_load(saved, offsetof(struct saved_root, root), 8);
    }
    if (plan->period) doubt = ir_or(doubt, outside_member(plan, ir_subtract(address, root)));
    if (plan->root != ROOT_IN_ADDRESS) {
        ir_value place = ir_subtract(ir_subtract(address, root), FIELD_OF(self, relative_low));
        doubt = ir_or(doubt, ir_holds(place, NOT_BELOW, FIELD_OF(self, relative_span)));
    }
    ir_value block = ir_subtract(root, FIELD_OF(self, block_offset));
    ir_value meta = ir_subtract(ir_peek(ir_add_constant(block, -8)), block);
    doubt = ir_or(doubt, ir_xor(meta, FIELD_OF(self, meta)));
    ir_call_if(doubt, NOT_EQUAL, ir_constant(0), miss, (uintptr_t)site, operand);
}

void emit_root_check(struct site *site, ir_value operand, ir_value address) {
    /* The code outlives a change of plan that restoring the snapshot will undo. */
    if (site->tier == TIER_INLINE && !site->is_changed) return emit_inline(site, operand, address);
    checker *helper = seam_is_direct && site->tier == TIER_WATCHED ? watch : checker_of(&site->plan);
    IR_CALL(helper, READS_REGISTERS, ir_constant((uintptr_t)site), operand, address);
}
