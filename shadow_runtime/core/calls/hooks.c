#include "calls/hooks.h"

#include "calls/heap_queries.h"
#include "calls/overlaps.h"
#include "calls/returns.h"
#include "table.h"
#include "uninit/calls.h"

static struct table hooks;

struct hook *hook_at(uint64_t address) {
    return table_pointer(&hooks, address);
}

bool hooks_exist(void) { return hooks.used; }

struct hook *hook_add(uint64_t address) {
    struct hook *hook = hook_at(address);
    if (hook) return hook;
    hook = allocate_zeroed(sizeof *hook);
    hook->address = address;
    table_set(&hooks, address, (uintptr_t)hook);
    memory_drop_translations(address, 1);
    return hook;
}

void hooks_forget(uint64_t low, uint64_t high) {
    table_remove_range(&hooks, low, high);
    overlaps_forget_callers();
}

uint64_t call_argument(const struct call *call, int64_t index) {
    if (index < REGISTER_ARGUMENTS) return index < 0 ? 0 : call->arguments[index];
    uint64_t value = 0;
    memory_read_word(call->sp + 8 * (index - REGISTER_ARGUMENTS + 1), &value);
    return value;
}

bool call_return(const struct call *call, uint64_t result) {
    cpu->registers[RAX] = result;
    cpu->registers[RSP] = call->sp + 8;
    cpu->rip = call->return_address;
    if (uninit_is_on()) uninit_follow_return();
    return true;
}

struct suspect call_suspect(const struct call *call) {
    return (struct suspect){.pc = call->hook->address, .name = call->hook->name};
}

uint64_t hook_run(struct hook *hook) {
    if (unlikely(hook->is_return_point)) returns_arrive(hook->address);
    const uint64_t *r = cpu->registers;
    struct call call = {hook, r[RSP], 0, {r[RDI], r[RSI], r[RDX], r[RCX], r[R8], r[R9]}};
    if (hook->kind == HOOK_NONE || !memory_read_word(call.sp, &call.return_address)) return false;
    if (uninit_is_on()) uninit_check_arguments(&call);
    if (hook->kind == HOOK_CONTRACT) return contract_enter(&call);
    if (hook->kind == HOOK_CUSTOM) return custom_enter(&call);
    if (hook->kind >= HOOK_MALLINFO && hook->kind <= HOOK_MALLOPT) return heap_query_enter(&call);
    if (hook->kind != HOOK_RESOLVER) return allocation_enter(&call);
    returns_await(&call);
    return false;
}
