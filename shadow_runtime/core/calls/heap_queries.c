/* glibc's mallinfo and mallopt. Its own heap is empty, since every block is ours. */
#include "calls/heap_queries.h"

#include "check/heap.h"
#include "uninit/uninit.h"

#include <malloc.h>

enum { SMALLEST_CHUNK = 32, MMAP_THRESHOLD = 128 << 10 };
/* The members of struct mallinfo2, and of struct mallinfo, whose members are ints. */
enum { ARENA, ORDBLKS, SMBLKS, HBLKS, HBLKHD, USMBLKS, FSMBLKS, UORDBLKS, FORDBLKS, KEEPCOST, MEMBERS };

static uint8_t perturb_byte;

/* Each live block counts as the chunk that glibc would have made for it. */
static void measure_heap(uint64_t *members) {
    for (struct block block = heap_next_live(HEAP_START); block.record;
         block = heap_next_live(block.address + 1)) {
        uint64_t chunk = MAX(((uint64_t)block.record->meta.size + 8 + 15) & -16, (uint64_t)SMALLEST_CHUNK);
        if (chunk < MMAP_THRESHOLD)
            members[UORDBLKS] += chunk;
        else
            members[HBLKS]++, members[HBLKHD] += (chunk + 8 + PAGE - 1) & -PAGE;
    }
    members[ARENA] = (members[UORDBLKS] + PAGE) & -PAGE;
    members[ORDBLKS] = 1;
    members[FORDBLKS] = members[KEEPCOST] = members[ARENA] - members[UORDBLKS];
}

/* The caller passes the place for the struct. */
static bool answer_mallinfo(const struct call *call, uint64_t member_size) {
    uint64_t result = call->arguments[0], size = MEMBERS * member_size, members[MEMBERS] = {0};
    if (memory_accessible(result, size, PROT_WRITE) < size) return false;
    measure_heap(members);
    memory_will_write(result, size);
    for (int i = 0; i < MEMBERS; i++) memcpy(host(result + i * member_size), &members[i], member_size);
    uninit_mark_set(result, size);
    return call_return(call, result);
}

bool heap_query_enter(const struct call *call) {
    if (call->hook->kind != HOOK_MALLOPT)
        return answer_mallinfo(call, call->hook->kind == HOOK_MALLINFO ? 4 : 8);
    if ((int)call->arguments[0] == M_PERTURB) perturb_byte = call->arguments[1];
    return false;
}

void heap_perturb(uint64_t address, uint64_t size) {
    if (!perturb_byte) return;
    memory_will_write(address, size);
    memset(host(address), ~perturb_byte, size);
}
