/* The commonest memory and string functions, done by the host once their buffers have passed. */
#include "calls/buffers.h"
#include "engine/machine.h"
#include "uninit/calls.h"

static bool is_open(uint64_t address, uint64_t size, int prot) {
    return memory_accessible(address, size, prot) == size;
}

static uint32_t difference(const uint8_t *a, const uint8_t *b, uint64_t size) {
    enum { CHUNK = 64 };
    for (; size >= CHUNK && !memcmp(a, b, CHUNK); size -= CHUNK) a += CHUNK, b += CHUNK;
    for (; size; size--, a++, b++)
        if (*a != *b) return *a - *b;
    return 0;
}

bool routine_run(const struct call *call, uint64_t size) {
    enum routine routine = call->hook->contract.routine;
    uint64_t first = call->arguments[0], second = call->arguments[1];
    bool writes = call->hook->contract.buffers[0].is_write,
         has_source = routine != MEMSET && routine != STRLEN;
    /* A debugger's steps and watchpoints need the guest's own instructions. */
    if (!size || machine_is_precise || !is_open(first, size, writes ? PROT_WRITE : PROT_READ) ||
        (has_source && !is_open(second, size, PROT_READ)))
        return false;
    if (routine == STRLEN) return call_return(call, size - 1);
    if (routine == STRCMP)
        return call_return(call, difference(host(first + size - 1), host(second + size - 1), 1));
    if (routine == MEMCMP) return call_return(call, difference(host(first), host(second), size));
    if (uninit_is_on() && !uninit_follow_routine(call, size)) return false;
    memory_will_write(first, size);
    if (routine == MEMSET)
        memset(host(first), second, size);
    else
        memmove(host(first), host(second), size);
    return call_return(call, first + (routine == MEMPCPY ? size : routine == STPCPY ? size - 1 : 0));
}
