#include "engine/fpu/lanes.h"

#include "engine/fpu/forms.h"
#include "engine/fpu/state.h"
#include "engine/machine.h"
#include "engine/memory.h"

_Static_assert(sizeof(struct lanes) == sizeof(uint64_t), "it is passed in one register");

struct lanes lanes_of(const struct encoding *e) {
    struct form form = fpu_form(e);
    struct lanes lanes = {.size = form.size, .mask = e->vex_register, .data = e->reg};
    lanes.is_write = form.rm == XMM_OUT;
    if (form.vex == XMM_BOTH) {
        lanes.index = e->vector_index, lanes.index_size = e->opcode & 1 ? 8 : 4, lanes.scale = e->scale;
        lanes.has_short_address = e->has_short_address;
    }
    lanes.count = (e->is_long ? YMM_SIZE : XMM_SIZE) / MAX(lanes.size, lanes.index_size);
    return lanes;
}

struct lane_operands lanes_emit_operands(struct encoding e) {
    struct lanes lanes = lanes_of(&e);
    if (lanes.index_size) e.index = NO_REGISTER;
    return (struct lane_operands){ir_constant(load_word(&lanes)), encoding_address(&e)};
}

static uint64_t lane_address(struct lanes lanes, uint64_t start, int lane) {
    if (!lanes.index_size) return start + lane * lanes.size;
    uint64_t index = load_word(fpu_vector(lanes.index) + lane * lanes.index_size);
    uint64_t address = start + ((lanes.index_size == 4 ? (uint64_t)(int32_t)index : index) << lanes.scale);
    return lanes.has_short_address ? (uint32_t)address : address;
}

unsigned lanes_selected(struct lanes lanes, uint64_t start, uint64_t addresses[MOST_LANES]) {
    const uint8_t *signs = fpu_vector(lanes.mask) + lanes.size - 1;
    unsigned selected = 0;
    for (int lane = 0; lane < lanes.count; lane++) {
        selected |= signs[lane * lanes.size] >> 7 << lane;
        addresses[lane] = lane_address(lanes, start, lane);
    }
    return selected;
}

static void copy_lane(void *to, const void *from, int size) {
    if (size == 4)
        memcpy(to, from, 4);
    else
        memcpy(to, from, 8);
}

/* A fault leaves all as it was, so the instruction can start again. */
static void move_lanes(struct lanes lanes, uint64_t start) {
    uint64_t addresses[MOST_LANES];
    unsigned selected = lanes_selected(lanes, start, addresses);
    for (unsigned rest = selected; rest; rest &= rest - 1)
        machine_require(addresses[__builtin_ctz(rest)], lanes.size, lanes.is_write ? PROT_WRITE : PROT_READ,
                        __builtin_return_address(0));

    uint8_t *data = fpu_vector(lanes.data);
    if (!lanes.is_write) {
        int kept = lanes.index_size ? lanes.count * lanes.size : 0;
        memset(data + kept, 0, YMM_SIZE - kept);
    }
    if (lanes.index_size) memset(fpu_vector(lanes.mask), 0, YMM_SIZE);
    for (; selected; selected &= selected - 1) {
        int lane = __builtin_ctz(selected);
        if (lanes.is_write) {
            memory_will_write(addresses[lane], lanes.size);
            copy_lane(host(addresses[lane]), data + lane * lanes.size, lanes.size);
        } else {
            copy_lane(data + lane * lanes.size, host(addresses[lane]), lanes.size);
        }
    }
}

void lanes_translate(struct encoding encoding) {
    struct lane_operands operands = lanes_emit_operands(encoding);
    IR_CALL(move_lanes, READS_REGISTERS, operands.lanes, operands.start);
}
