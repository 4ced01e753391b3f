#include "uninit/calls.h"

#include "engine/machine.h"
#include "engine/shadow_registers.h"
#include "uninit/origins.h"

static const int ARGUMENT_REGISTERS[REGISTER_ARGUMENTS] = {RDI, RSI, RDX, RCX, R8, R9};

static void check_argument(const struct call *call, int64_t index, int size) {
    if (index < 0 || index >= REGISTER_ARGUMENTS || slots_are_set(SLOT_BIT(ARGUMENT_REGISTERS[index])))
        return;
    if (uninit_check_register(user_of(call), ARGUMENT_REGISTERS[index], size) || !suspect_wants_stop())
        return;
    suspects_stop_is_late();
    machine_request_stop(STOP_FINDING);
}

void uninit_check_arguments(const struct call *call) {
    const struct hook *hook = call->hook;
    if (!shadow_summary()->unset_slots) return;
    if (hook->kind == HOOK_CONTRACT) {
        for (const struct buffer_rule *rule = hook->contract.buffers;
             rule < hook->contract.buffers + COUNT_OF(hook->contract.buffers) && rule->measure; rule++) {
            check_argument(call, rule->limit, rule->measure == MEASURE_INT ? 4 : 8);
            if (rule->limit == NO_ARGUMENT || call_argument(call, rule->limit))
                check_argument(call, rule->pointer, 8);
            if (rule->measure == MEASURE_SEARCH) check_argument(call, rule->other, hook->contract.unit);
        }
    } else if (hook->kind >= HOOK_ALLOCATE && hook->kind <= HOOK_USABLE_SIZE) {
        const struct allocation_rule *rule = &hook->allocation;
        const int64_t arguments[] = {rule->size, rule->factor, rule->alignment, rule->pointer, rule->result};
        for (size_t i = 0; i < COUNT_OF(arguments); i++) check_argument(call, arguments[i], 8);
    }
}

bool uninit_check_string(struct user user, uint64_t address, uint64_t size) {
    size = memory_accessible(address, size, PROT_READ);
    for (uint64_t at = 0; (at += shadow_set_length(address + at, size - at)) < size; at++)
        if (!(*(const uint8_t *)host(address + at) & ~*shadow_of(address + at)))
            return uninit_check_byte(user, address, size, at);
    return true;
}

/* memcmp stops at the first difference. */
static bool check_comparison(const struct call *call, uint64_t size) {
    uint64_t left = call->arguments[0], right = call->arguments[1];
    size = memory_accessible(left, memory_accessible(right, size, PROT_READ), PROT_READ);
    uint64_t at = shadow_set_length(left, shadow_set_length(right, size));
    if (at == size || memcmp(host(left), host(right), at)) return true;
    uint8_t difference = *(const uint8_t *)host(left + at) ^ *(const uint8_t *)host(right + at);
    if (difference & ~(*shadow_of(left + at) | *shadow_of(right + at))) return true;
    return uninit_check_byte(user_of(call), *shadow_of(left + at) ? left : right, size, at);
}

bool uninit_check_memory(const struct call *call, const struct buffer_rule *rule, uint64_t size) {
    uint64_t address = call_argument(call, rule->pointer);
    if (rule->measure == MEASURE_APPEND)
        return uninit_check_string(user_of(call), address,
                                   string_extent(address, NO_LIMIT, call->hook->contract.unit));
    if (rule->measure == MEASURE_SEARCH && !rule->is_text)
        return uninit_check_buffer(user_of(call), address, size);
    return call->hook->contract.routine != MEMCMP || !rule->pointer || check_comparison(call, size);
}

bool uninit_follow_routine(const struct call *call, uint64_t size) {
    if (call->hook->contract.routine != MEMSET)
        return uninit_copy(call->arguments[0], call->arguments[1], size), true;
    if ((uint8_t)slot_unset_bits(RSI)) return false;
    return shadow_mark_set(call->arguments[0], size), true;
}

void uninit_follow_return(void) {
    uint64_t sp = cpu->registers[RSP];
    slots_mark_set(SLOT_BIT(RAX));
    memset(shadow_of(sp - RED_ZONE_SIZE), UINT8_MAX, RED_ZONE_SIZE);
    if (sp > shadow_summary()->lowest_copy) origins_leave_frames(sp);
}

void uninit_follow_resize(uint64_t block, uint64_t old_size, uint64_t size) {
    if (size > old_size)
        uninit_mark_unset(block + old_size, size - old_size);
    else
        shadow_mark_set(block + size, old_size - size);
}

/* Memory outside live blocks counts as set, so that a use of it is one finding and not two. */
void uninit_follow_free(uint64_t block, uint64_t size) {
    (size < SHADOW_LARGE_RANGE ? shadow_mark_set : shadow_release)(block, size);
}
