#include "calls/overlaps.h"

#include "check/questions.h"
#include "table.h"

uint64_t last_jump_slot;

/* By caller and slot: Python's number for the name that was called, plus one. */
static struct table copiers;

void overlaps_forget_callers(void) {
    if (copiers.entries) table_deinit(&copiers);
}

void overlaps_translate_jump(const struct instruction *instruction) {
    enum { BND = 0xf2, SIZE = 6 };
    uint64_t address = instruction->address;
    if (instruction->branch != INDIRECT_BRANCH || !looks_for(OVERLAPPING_COPY) ||
        memory_accessible(address, SIZE + 1, PROT_EXEC) <= SIZE)
        return;
    const uint8_t *code = host(address);
    /* The way to the lazy binder is a push and such a jump, and comes between the named jump and the hook. */
    bool is_binding = address % 16 == SIZE && !memcmp(code - SIZE, "\xff\x35", 2);
    if (*code == BND) code++, address++;
    if (is_binding || memcmp(code, "\xff\x25", 2)) return;
    int32_t distance;
    memcpy(&distance, code + 2, sizeof distance);
    ir_store(ir_constant(address + SIZE + distance), ir_constant((uintptr_t)&last_jump_slot), 0, 8);
}

/* 0 if the call named memmove, or if that cannot be ruled out. */
static uint64_t name_called(const struct call *call, uint64_t slot) {
    uint64_t key = mix(mix(0, call->return_address), slot), known = table_get(&copiers, key);
    if (known) return known - 1;
    struct answer answer = ASK(ASK_COPIER, call->return_address, slot);
    uint64_t name = answer.size ? answer.words[0] : 0;
    table_set(&copiers, key, name + 1);
    return name;
}

bool overlap_check(const struct call *call, uint64_t destination_size, uint64_t source_size) {
    uint64_t destination = call->arguments[0], source = call->arguments[1], slot = last_jump_slot;
    last_jump_slot = 0;
    uint64_t low = MAX(destination, source), high = MIN(destination + destination_size, source + source_size);
    if (likely(low >= high) || !looks_for(OVERLAPPING_COPY)) return true;
    const struct contract *contract = &call->hook->contract;
    /* Compilers assign a struct by memcpy, even to itself. */
    if ((destination == source && !contract->buffers[1].is_text) || suspects_call_has_failed()) return true;
    struct suspect s = call_suspect(call);
    if (contract->overlap == OVERLAP_DEPENDS_ON_NAME && !(s.name = name_called(call, slot))) return true;
    s.problem = OVERLAPPING_COPY, s.is_write = true, s.low = low, s.high = high;
    s.address = destination, s.size = destination_size, s.root = source;
    object_find(low, false, (struct place){0}, &s.object);
    if (MIN(destination, source) < s.object.low) s.object = (struct object){0};
    return suspect_judge(&s) < 0;
}
