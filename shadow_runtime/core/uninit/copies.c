/* A short way for what most often touches unset bits: a move between a whole register and memory, as when a
 * struct is copied with its padding, or a function saves a register. */
#include "engine/shadow_memory.h"
#include "uninit/follow.h"
#include "uninit/operands.h"

static void load(const struct step *step, int slot, uint64_t address, int size) {
    const uint8_t *unset = shadow_of(address);
    uint64_t words[YMM_SIZE / 8] = {load_word(unset) & mask_of(8 * size)}, any = words[0];
    for (int i = 1; 8 * i < size; i++) any |= words[i] = load_word(unset + 8 * i);
    origin from = any ? origin_of_memory(address, size, step->encoding.address) : 0;
    if (slot < VECTOR_SLOT) return slot_store(slot, any, from);

    uint8_t *vector = shadow_registers.vectors[slot - VECTOR_SLOT];
    if (!step->encoding.is_vex && !slots_are_set(SLOT_BIT(slot))) {
        memcpy(words + 2, vector + XMM_SIZE, XMM_SIZE);
        from = any ? from : shadow_registers.origins[slot];
        any |= words[2] | words[3];
    }
    memcpy(vector, words, YMM_SIZE);
    slot_store(slot, any, from);
}

/* Generated code has marked the memory as set. */
static void store(int slot, uint64_t address, int size) {
    const void *unset = slot < VECTOR_SLOT ? (const void *)&shadow_registers.words[slot]
                                           : shadow_registers.vectors[slot - VECTOR_SLOT];
    if (!slots_are_set(SLOT_BIT(slot)))
        memory_write_unset(address, unset, size, shadow_registers.origins[slot]);
}

void follow_copy(const struct step *step) {
    bool is_load = is_memory(step->inputs[0]);
    struct location place = is_load ? step->inputs[0] : step->outputs[0];
    uint64_t address = location_address(step, place);
    if (is_load)
        load(step, step->copied_slot, address, place.size);
    else
        store(step->copied_slot, address, place.size);
}
