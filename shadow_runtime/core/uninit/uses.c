#include "uninit/uses.h"

#include "calls/returns.h"
#include "check/examine.h"
#include "uninit/operands.h"
#include "uninit/uninit.h"

/* strspn and its kin look up bytes beyond the terminator. Those that count are checked at the return. */
static bool is_inside_search(void) {
    const struct call *call = returns_innermost();
    if (!call || call->hook->kind != HOOK_CONTRACT) return false;
    const struct buffer_rule *rule = &call->hook->contract.buffers[0];
    return !rule->is_write && (rule->measure == MEASURE_RESULT || rule->measure == MEASURE_FOUND);
}

static bool is_finding(struct suspect s, origin from) {
    if (suspects_call_has_failed()) return false;
    s.problem = UNINITIALISED_VALUE;
    s.root = origin_describe(from, &s.object);
    return suspect_judge(&s) >= 0;
}

void use_in_instruction(uint64_t pc, enum use_of_value use, origin from) {
    if (is_inside_search()) return;
    is_finding((struct suspect){.pc = pc, .here = pc, .flags = use}, from);
    stop_if_asked(pc);
}

static struct suspect suspect_of(struct user user, enum use_of_value use, uint64_t address, uint64_t size) {
    return (struct suspect){
        .pc = user.pc, .here = user.here, .name = user.name, .address = address, .size = size, .flags = use};
}

bool uninit_check_byte(struct user user, uint64_t address, uint64_t size, uint64_t offset) {
    origin from =
        origin_pinned(origin_of_memory(address + offset, 1, user.here), *shadow_of(address + offset));
    struct suspect s = suspect_of(user, IS_IN_BUFFER, address, size);
    s.low = address + offset;
    return !is_finding(s, from);
}

bool uninit_check_buffer(struct user user, uint64_t address, uint64_t size) {
    size = memory_accessible(address, size, PROT_READ);
    uint64_t offset = uninit_first_unset(address, size);
    return likely(offset == size) || uninit_check_byte(user, address, size, offset);
}

bool uninit_check_register(struct user user, int index, int size) {
    if (!uninit_is_on()) return true;
    struct operand_value argument = register_read(index, size);
    if (likely(!argument.bits.unset)) return true;
    slots_mark_set(SLOT_BIT(index));
    struct suspect s = suspect_of(user, IS_ARGUMENT, 0, size);
    s.low = index;
    return !is_finding(s, origin_pinned(argument.origin, argument.bits.unset));
}
