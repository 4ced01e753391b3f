#include "calls/returns.h"

#include "check/questions.h"
#include "engine/machine.h"

enum { MOST_AWAITED = 256, DEEPEST_CALL = 1 << 18 };

static struct awaited {
    size_t count;
    struct call calls[MOST_AWAITED];
} awaited, saved;

static void drop(size_t index) {
    memmove(&awaited.calls[index], &awaited.calls[index + 1],
            (--awaited.count - index) * sizeof(struct call));
}

void returns_await(const struct call *call) {
    if (!memory_accessible(call->return_address, 1, PROT_EXEC)) return;
    /* One that shares the stack pointer is either abandoned, or has made this call as its last act. */
    for (size_t i = awaited.count; i--;) {
        const struct call *other = &awaited.calls[i];
        if (other->sp == call->sp &&
            (other->hook == call->hook || other->return_address != call->return_address))
            drop(i);
    }
    if (awaited.count == MOST_AWAITED) drop(0);
    awaited.calls[awaited.count++] = *call;
    hook_add(call->return_address)->is_return_point = true;
}

void returns_arrive(uint64_t address) {
    uint64_t result = cpu->registers[RAX];
    for (size_t i = awaited.count; i--;) {
        struct call call = awaited.calls[i];
        if (call.return_address != address || call.sp + 8 != cpu->registers[RSP]) continue;
        drop(i);
        /* The return address is still there, so the stack can be seen as it was at the call. */
        cpu->registers[RSP] = call.sp;
        if (call.hook->kind == HOOK_RESOLVER)
            ASK(ASK_RESOLVED, call.hook->name, result);
        else
            (call.hook->kind == HOOK_CUSTOM ? custom_leave : contract_leave)(&call, result);
        cpu->registers[RSP] = call.sp + 8;
    }
    if (suspect_wants_stop()) suspects_stop_is_late(), machine_request_stop(STOP_FINDING);
}

bool call_is_active(uint64_t sp, uint64_t return_address) {
    uint64_t word;
    return sp - cpu->registers[RSP] < DEEPEST_CALL && memory_read_word(sp, &word) && word == return_address;
}

const struct call *returns_innermost(void) {
    for (size_t i = awaited.count; i--;)
        if (call_is_active(awaited.calls[i].sp, awaited.calls[i].return_address)) return &awaited.calls[i];
    return NULL;
}

bool returns_awaited_from(enum hook_kind kind) {
    for (size_t i = awaited.count; i--;) {
        const struct call *call = &awaited.calls[i];
        if (call->hook->kind == kind && call_is_active(call->sp, call->return_address)) return true;
    }
    return false;
}

static void copy(struct awaited *to, const struct awaited *from) {
    memcpy(to->calls, from->calls, (to->count = from->count) * sizeof(struct call));
}

void returns_take_snapshot(void) { copy(&saved, &awaited); }
void returns_restore_snapshot(void) { copy(&awaited, &saved); }
