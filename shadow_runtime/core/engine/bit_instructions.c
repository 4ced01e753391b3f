#include "engine/bit_instructions.h"

#include "engine/guest_state.h"

/* An operation gets operands of `bits` bits, and leaves its flags here. */
typedef uint64_t operation(uint64_t source, uint64_t other, int bits);
static uint64_t flags;

static uint64_t low_bits(uint64_t value, int count) {
    return count < 64 ? value & ((UINT64_C(1) << count) - 1) : value;
}

static uint64_t with_flags(uint64_t result, int bits, bool carry) {
    flags = (carry ? CARRY_FLAG : 0) | (result ? 0 : ZERO_FLAG) | (result >> (bits - 1) ? SIGN_FLAG : 0);
    return result;
}

static uint64_t bzhi(uint64_t source, uint64_t index, int bits) {
    return with_flags(low_bits(source, (uint8_t)index), bits, (uint8_t)index >= bits);
}

static uint64_t bextr(uint64_t source, uint64_t control, int bits) {
    uint8_t start = control, count = control >> 8;
    return with_flags(start < bits ? low_bits(source >> start, count) : 0, bits, false);
}

static uint64_t blsi(uint64_t source, uint64_t unused, int bits) {
    (void)unused;
    return with_flags(source & -source, bits, source);
}

static uint64_t pdep(uint64_t mask, uint64_t value, int bits) {
    (void)bits;
    uint64_t result = 0;
    for (; mask; mask &= mask - 1, value >>= 1) result |= value & 1 ? mask & -mask : 0;
    return result;
}

static uint64_t add_through(uint64_t flag, uint64_t a, uint64_t b, int bits) {
    unsigned __int128 sum = (unsigned __int128)a + b + !!(flags & flag);
    flags = (flags & ~flag) | (sum >> bits ? flag : 0);
    return low_bits(sum, bits);
}

static uint64_t adcx(uint64_t a, uint64_t b, int bits) { return add_through(CARRY_FLAG, a, b, bits); }
static uint64_t adox(uint64_t a, uint64_t b, int bits) { return add_through(OVERFLOW_FLAG, a, b, bits); }

static operation *operation_of(const struct encoding *e) {
    if (e->map != MAP_0F38) return NULL;
    if (!e->is_vex)
        return e->opcode != 0xf6        ? NULL
               : e->prefix == PREFIX_66 ? adcx
               : e->prefix == PREFIX_F3 ? adox
                                        : NULL;
    if (e->prefix) return e->opcode == 0xf5 && e->prefix == PREFIX_F2 ? pdep : NULL;
    return e->opcode == 0xf5                      ? bzhi
           : e->opcode == 0xf7                    ? bextr
           : e->opcode == 0xf3 && e->reg % 8 == 3 ? blsi
                                                  : NULL;
}

static ir_value source_of(const struct encoding *e, int bits) {
    ir_value source = e->has_memory ? ir_guest_load(encoding_address(e), bits / 8) : ir_register(e->rm);
    return ir_and_constant(source, low_bits(UINT64_MAX, bits));
}

/* Hash functions consist largely of this one, so it makes no call. */
static void translate_rorx(const struct encoding *e, int bits) {
    ir_value source = source_of(e, bits);
    int count = e->immediate % bits;
    ir_value rotated = ir_or(ir_shift_right(source, count), ir_shift_left(source, (bits - count) % bits));
    ir_set_register(e->reg, ir_and_constant(rotated, low_bits(UINT64_MAX, bits)));
}

static void translate_call(const struct encoding *e, operation *helper, int bits) {
    ir_value source = source_of(e, bits), other = ir_register(e->is_vex ? e->vex_register : e->reg);
    ir_value flags_place = ir_constant((uintptr_t)&flags);
    if (!e->is_vex) ir_store(ir_and_constant(ir_flags(), STATUS_FLAGS), flags_place, 0, 8);
    ir_set_register(helper == blsi ? e->vex_register : e->reg,
                    IR_CALL(helper, IGNORES_REGISTERS, source,
                            ir_and_constant(other, low_bits(UINT64_MAX, bits)), ir_constant(bits)));
    if (helper != pdep) ir_set_flags(ir_load(flags_place, 0, 8));
}

int bit_instruction_translate(struct encoding e) {
    operation *helper = operation_of(&e);
    bool is_rorx = e.is_vex && e.map == MAP_0F3A && e.opcode == 0xf0 && e.prefix == PREFIX_F2;
    if (e.is_locked || !(helper || is_rorx) || !encoding_finish(&e, true, is_rorx)) return 0;
    int bits = e.is_wide ? 64 : 32;
    if (is_rorx)
        translate_rorx(&e, bits);
    else
        translate_call(&e, helper, bits);
    return e.length;
}
