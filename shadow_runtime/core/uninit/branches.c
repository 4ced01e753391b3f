#include "uninit/branches.h"

#include "uninit/integers.h"

enum { MOST_STEPS = 16 };

static uint64_t next_after(const struct step *step) { return step->encoding.address + step->encoding.length; }
static uint64_t target_of(const struct step *step) { return next_after(step) + step->immediate; }
static bool is_direct_jump(const struct step *step) {
    return step->operation == JUMP && step->inputs[0].kind == IMMEDIATE;
}

static uint64_t past_jump(uint64_t address) {
    struct step step;
    step_decode(address, &step);
    return is_direct_jump(&step) ? target_of(&step) : address;
}

static bool uses_only_registers(const struct step *step) {
    return step->operation <= NOTHING && !is_memory(step->inputs[0]) && !is_memory(step->inputs[1]) &&
           !is_memory(step->outputs[0]) && step->encoding.length <= step->encoding.available;
}

static void set_value(struct location location, uint64_t value) {
    if (location.kind == NOWHERE) return;
    int shift = location.kind == IN_HIGH_BYTE ? 8 : 0;
    uint64_t mask = mask_of(8 * location.size) << shift, *place = &cpu->registers[location.index];
    *place = (location.size < 4 ? *place & ~mask : 0) | (value << shift & mask);
}

/* Runs ahead on the guest's own registers. */
static bool run_to(uint64_t address, uint64_t goal) {
    struct operand_value conditions = conditions_read();
    struct step step;
    for (int count = 0; count < MOST_STEPS; count++) {
        step_decode(address, &step);
        address = is_direct_jump(&step) ? target_of(&step) : next_after(&step);
        if (step.operation == BRANCH_IF) {
            struct bits holds = condition_holds(conditions.bits, step.variant);
            if (!holds.unset) return past_jump(holds.value ? target_of(&step) : address) == goal;
            /* A third half of the same test, as in `a && b && c`. */
            if (past_jump(address) == goal)
                address = target_of(&step);
            else if (past_jump(target_of(&step)) != goal)
                return false;
        } else if (uses_only_registers(&step)) {
            struct effect effect = integer_effect(&step, conditions);
            integer_apply(&step, &effect);
            set_value(step.outputs[0], effect.outputs[0].value);
            if (step.writes_flags) conditions.bits = effect.conditions;
        } else if (!is_direct_jump(&step)) {
            return false;
        }
    }
    return false;
}

static bool leads_to(uint64_t address, uint64_t goal) {
    struct cpu registers = *cpu;
    struct shadow_registers shadows = shadow_registers;
    struct shadow_summary summary = *shadow_summary();
    bool arrives = run_to(address, past_jump(goal));
    *cpu = registers, shadow_registers = shadows, *shadow_summary() = summary;
    return arrives;
}

bool branch_is_harmless(const struct step *branch) {
    return leads_to(next_after(branch), target_of(branch)) || leads_to(target_of(branch), next_after(branch));
}
