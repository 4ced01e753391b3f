#include "uninit/operands.h"

#include "engine/guest_state.h"
#include "engine/machine.h"
#include "engine/shadow_code.h"
#include "engine/shadow_memory.h"

int flag_operation;

struct operand_value register_read(int index, int size) {
    struct bits bits = bits_cut((struct bits){cpu->registers[index], slot_unset_bits(index)}, 8 * size);
    return (struct operand_value){bits, shadow_registers.origins[index]};
}

struct bits conditions_of_register(uint64_t flags) {
    enum { PARITY_FLAG = 4 };
    return conditions_of((struct flags){{!!(flags & OVERFLOW_FLAG), 0},
                                        {!!(flags & CARRY_FLAG), 0},
                                        {!!(flags & ZERO_FLAG), 0},
                                        {!!(flags & SIGN_FLAG), 0},
                                        {!!(flags & PARITY_FLAG), 0}});
}

struct operand_value conditions_read(void) {
    struct bits conditions = conditions_of_register(seam_flags(flag_operation));
    conditions.unset = slot_unset_bits(FLAGS_SLOT);
    return (struct operand_value){conditions, shadow_registers.origins[FLAGS_SLOT]};
}

static uint64_t operand_offset(const struct encoding *e) {
    uint64_t sum = e->base < RIP ? cpu->registers[e->base] : e->base == RIP ? e->address + e->length : 0;
    sum += e->displacement + (e->index == NO_REGISTER ? 0 : cpu->registers[e->index] << e->scale);
    return e->has_short_address ? (uint32_t)sum : sum;
}

struct operand_value effective_address(const struct encoding *e) {
    const struct operand_value none = {{0, 0}, 0};
    struct operand_value base = e->base < RIP ? register_read(e->base, 8) : none;
    struct operand_value index = e->index < RIP ? register_read(e->index, 8) : none;
    int shift = e->scale;
    if (e->base == e->index && !shift) base = none, shift = 1; /* a doubling */
    struct bits scaled = {index.bits.value << shift, index.bits.unset << shift};
    struct bits sum = bits_add(base.bits, scaled, none.bits, 64, NULL);
    sum = bits_add(sum, (struct bits){e->displacement, 0}, none.bits, 64, NULL);
    return (struct operand_value){
        bits_cut((struct bits){operand_offset(e), sum.unset}, e->has_short_address ? 32 : 64),
        base.bits.unset ? base.origin : origin_moved(index.origin, -shift)};
}

uint64_t location_address(const struct step *step, struct location location) {
    const struct encoding *e = &step->encoding;
    if (location.kind == BELOW_STACK) return cpu->registers[RSP] - location.size;
    if (location.kind == AT_REGISTER && location.index != RSI) return cpu->registers[location.index];
    uint64_t offset = location.kind == AT_OPERAND    ? operand_offset(e)
                      : location.kind == AT_REGISTER ? cpu->registers[RSI]
                                                     : (uint64_t)step->immediate;
    return offset + (e->segment == NO_REGISTER ? 0 : machine_get_register(e->segment));
}

static uint64_t load(const void *from, int size) {
    uint16_t pair;
    uint32_t half;
    if (size == 8) return load_word(from);
    if (size == 4) return memcpy(&half, from, sizeof half), half;
    return size == 1 ? *(const uint8_t *)from : (memcpy(&pair, from, sizeof pair), pair);
}

struct operand_value location_read(const struct step *step, struct location location) {
    struct operand_value result = {{0, 0}, 0};
    if (location.kind == IN_REGISTER) return register_read(location.index, location.size);
    if (location.kind == IMMEDIATE) {
        result.bits.value = step->immediate & mask_of(8 * location.size);
    } else if (location.kind == IN_HIGH_BYTE) {
        result = register_read(location.index, 2);
        result.bits.value >>= 8, result.bits.unset >>= 8, result.origin = origin_moved(result.origin, 8);
    } else if (is_memory(location)) {
        uint64_t address = location_address(step, location);
        result.bits =
            (struct bits){load(host(address), location.size), load(shadow_of(address), location.size)};
        if (result.bits.unset)
            result.origin = origin_of_memory(address, location.size, step->encoding.address);
    }
    return result;
}

void memory_write_unset(uint64_t address, const void *unset, int size, origin from) {
    uint8_t *to = shadow_of(address);
    if (size % 8)
        for (int at = 0; at < size; at++) to[at] = ((const uint8_t *)unset)[at];
    else
        for (int at = 0; at < size; at += 8) memcpy(to + at, (const uint8_t *)unset + at, 8);
    origins_record(address, size, from);
}

void location_write(const struct step *step, struct location location, uint64_t unset, origin from) {
    if (location.kind == NOWHERE) return;
    uint64_t mask = mask_of(8 * location.size);
    unset &= mask;
    if (is_memory(location)) {
        uint64_t address = location_address(step, location);
        if (location.size > 8) return shadow_mark_set(address, location.size);
        return memory_write_unset(address, &unset, location.size, from);
    }
    if (location.index == RSP) return;
    if (location.kind == IN_HIGH_BYTE) unset <<= 8, mask <<= 8, from = origin_moved(from, -8);
    uint64_t kept = location.size < 4 ? slot_unset_bits(location.index) & ~mask : 0;
    slot_store(location.index, unset | kept, unset ? from : shadow_registers.origins[location.index]);
}

const uint8_t *vector_unset_bits(int number) {
    static const uint8_t none[YMM_SIZE];
    return slots_are_set(SLOT_BIT(VECTOR_SLOT + number)) ? none : shadow_registers.vectors[number];
}

void vector_write(int number, const uint8_t unset[YMM_SIZE], origin from) {
    uint64_t any = load_word(unset) | load_word(unset + 8) | load_word(unset + 16) | load_word(unset + 24);
    memmove(shadow_registers.vectors[number], unset, YMM_SIZE);
    slot_store(VECTOR_SLOT + number, any, from);
}
