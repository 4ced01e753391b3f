#include "uninit/follow.h"

#include "engine/shadow_code.h"
#include "uninit/branches.h"
#include "uninit/integers.h"
#include "uninit/uninit.h"
#include "uninit/uses.h"

static struct step steps[1 << 12];

static struct step *entry_for(uint64_t address) {
    return &steps[(address ^ address >> 12) % COUNT_OF(steps)];
}

const struct step *follow_learn(uint64_t address) {
    step_decode(address, entry_for(address));
    return entry_for(address);
}

/* Once reported, the register counts as set, so that one bug is one finding. */
static void require_set(const struct step *step, int index, int size, enum use_of_value use) {
    struct operand_value used = register_read(index, size);
    if (likely(!used.bits.unset)) return;
    use_in_instruction(step->encoding.address, use, origin_pinned(used.origin, used.bits.unset));
    slots_mark_set(SLOT_BIT(index));
}

/* False if the access will fault. */
static bool check_address(const struct step *step, struct location location) {
    const struct encoding *e = &step->encoding;
    if (!is_memory(location)) return true;
    for (uint64_t slots = step->forms_address & shadow_summary()->unset_slots; slots; slots &= slots - 1)
        require_set(step, __builtin_ctzll(slots), e->has_short_address ? 4 : 8, FORMS_ADDRESS);
    return step->has_hidden_access ||
           memory_accessible(location_address(step, location), location.size, PROT_READ) == location.size;
}

static void follow_branch(const struct step *step, int code) {
    if (!(slot_unset_bits(FLAGS_SLOT) >> code / 2 & 1)) return;
    if (step->operation == BRANCH_IF && branch_is_harmless(step)) return;
    use_in_instruction(step->encoding.address, DECIDES_BRANCH, shadow_registers.origins[FLAGS_SLOT]);
    slots_mark_set(SLOT_BIT(FLAGS_SLOT));
}

static void follow_jump(const struct step *step) {
    struct operand_value target = location_read(step, step->inputs[0]);
    if (!target.bits.unset) return;
    use_in_instruction(step->encoding.address, IS_JUMPED_TO, origin_pinned(target.origin, target.bits.unset));
    if (step->inputs[0].kind == IN_REGISTER) slots_mark_set(SLOT_BIT(step->inputs[0].index));
}

static void follow_stack_pointer(uint64_t new_sp) {
    enum { LARGEST_FRAME = 1 << 30 };
    uint64_t growth = cpu->registers[RSP] - new_sp;
    if (growth <= LARGEST_FRAME) shadow_mark_unset(new_sp - RED_ZONE_SIZE, growth);
}

static void follow_integer(const struct step *step) {
    struct effect effect =
        integer_effect(step, step->reads_flags ? conditions_read() : (struct operand_value){0});
    if (step->operation == PRODUCE || step->pushed) slots_mark_set(step->writes);
    integer_apply(step, &effect);
    struct location output = step->outputs[0];
    if (output.kind == IN_REGISTER && output.index == RSP && output.size == 8 && step->operation < NOTHING &&
        !is_memory(step->inputs[0]))
        follow_stack_pointer(effect.outputs[0].value);
}

/* Unicorn runs a repeated instruction once for each element. Most only fill new memory with set bits, so the
 * rest of that is done at once. */
static void set_remaining_elements(const struct step *step) {
    struct location from = step->inputs[0], to = step->outputs[0];
    uint64_t target = location_address(step, to), count = MIN(cpu->registers[RCX], GUEST_LIMIT);
    if (seam_strings_run_down() || shadow_set_length(target, to.size) < to.size) return;
    uint64_t size = count * to.size;
    if (is_memory(from)) {
        uint64_t source = location_address(step, from);
        size = shadow_set_length(source, MIN(size, PAGE));
    }
    shadow_mark_set(target, memory_accessible(target, size, PROT_WRITE));
}

static void follow_repeated(const struct step *step) {
    follow_integer(step);
    if (step->writes_flags) follow_branch(step, 2 * IF_ZERO);
    if (is_memory(step->outputs[0])) set_remaining_elements(step);
}

/* A register's bit offset reaches beyond the word that the operand names. */
static void follow_distant_bit(const struct step *step) {
    struct step near = *step;
    int width = 8 * step->inputs[0].size;
    int64_t offset = bits_extend(register_read(step->inputs[1].index, width / 8).bits, width).value;
    near.encoding.displacement += (offset & -width) / 8, near.has_hidden_access = false;
    if (check_address(&near, near.inputs[0])) follow_integer(&near);
}

void follow_instruction(uint64_t place) {
    uint64_t address = place & mask_of(FLAG_OPERATION_SHIFT);
    const struct step *step = entry_for(address);
    if (unlikely(step->encoding.address != address)) follow_learn(address);
    if (step->copied_slot != NO_REGISTER && slots_are_set(step->forms_address)) return follow_copy(step);
    flag_operation = place >> FLAG_OPERATION_SHIFT;
    if (step->repeats) {
        require_set(step, RCX, 8, DECIDES_BRANCH);
        if (!cpu->registers[RCX]) return;
    }
    if (!check_address(step, step->inputs[0]) || !check_address(step, step->inputs[1]) ||
        !check_address(step, step->outputs[0]))
        return;
    switch (step->operation) {
    case BRANCH_IF:
        return follow_branch(step, step->variant);
    case BRANCH_ON_COUNT:
        return require_set(step, RCX, step->inputs[0].size, DECIDES_BRANCH);
    case JUMP:
        return follow_jump(step);
    case VECTOR:
        return follow_vector(step);
    case X87:
        return follow_x87(step);
    default:
        return (step->has_hidden_access ? follow_distant_bit
                : step->repeats         ? follow_repeated
                                        : follow_integer)(step);
    }
}
