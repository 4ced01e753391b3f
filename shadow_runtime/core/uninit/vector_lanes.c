/* Instructions that access only the lanes that a mask selects. */
#include "uninit/vectors.h"

#include "engine/fpu/lanes.h"
#include "engine/shadow_memory.h"
#include "uninit/uses.h"

/* The top bit of each lane of a mask chooses. */
static void check_mask(const struct step *step, int number, int size, int count) {
    struct vector_bits mask = vector_read(number);
    for (int lane = 0; lane < count; lane++) {
        if (!(mask.unset[(lane + 1) * size - 1] & 0x80)) continue;
        origin from = origin_pinned(origin_moved(mask.origin, 8 * lane * size), 1);
        use_in_instruction(step->encoding.address, DECIDES_BRANCH, from);
        return slots_mark_set(SLOT_BIT(VECTOR_SLOT + number));
    }
}

static void check_indices(const struct step *step, struct lanes lanes, unsigned selected) {
    struct vector_bits indices = vector_read(lanes.index);
    for (int at = 0; at < YMM_SIZE; at++)
        if (!(selected >> at / lanes.index_size & 1)) indices.unset[at] = 0;
    origin from;
    if (!vector_find_unset(&indices, YMM_SIZE, &from)) return;
    use_in_instruction(step->encoding.address, FORMS_ADDRESS, from);
    slots_mark_set(SLOT_BIT(VECTOR_SLOT + lanes.index));
}

void follow_lanes(const struct step *step) {
    struct lanes lanes = lanes_of(&step->encoding);
    uint64_t addresses[MOST_LANES];
    unsigned selected =
        lanes_selected(lanes, location_address(step, (struct location){AT_OPERAND, 0, 0}), addresses);
    check_mask(step, lanes.mask, lanes.size, lanes.count);
    if (lanes.index_size) check_indices(step, lanes, selected);

    /* A gather keeps the lanes that it does not load, and a masked load clears them. */
    struct vector_bits data =
        lanes.is_write || lanes.index_size ? vector_read(lanes.data) : (struct vector_bits){0};
    for (int lane = 0, at = 0; lane < lanes.count; lane++, at += lanes.size) {
        uint64_t address = addresses[lane];
        if (!(selected >> lane & 1)) continue;
        if (lanes.is_write) {
            memory_write_unset(address, data.unset + at, lanes.size, origin_moved(data.origin, 8 * at));
            continue;
        }
        memcpy(data.unset + at, shadow_of(address), lanes.size);
        if (shadow_set_length(address, lanes.size) < lanes.size)
            data.origin =
                origin_moved(origin_of_memory(address, lanes.size, step->encoding.address), -8 * at);
    }
    if (!lanes.is_write) vector_write_result(step, lanes.data, &data, lanes.count * lanes.size);
    if (lanes.index_size) slots_mark_set(SLOT_BIT(VECTOR_SLOT + lanes.mask));
}

void follow_masked_store(const struct step *step) {
    check_mask(step, step->encoding.rm, 1, XMM_SIZE);
    struct vector_bits data = vector_read(step->encoding.reg);
    for (int at = 0; at < XMM_SIZE; at++)
        if (fpu_vector(step->encoding.rm)[at] & 0x80)
            memory_write_unset(cpu->registers[RDI] + at, data.unset + at, 1,
                               origin_moved(data.origin, 8 * at));
}
