#include "uninit/integers.h"

typedef unsigned __int128 wide;

static const struct bits ZERO_BITS = {0, 0}, ALL_UNSET = {0, UINT64_MAX};

/* An instruction's inputs, and the effect so far. */
struct work {
    const struct step *step;
    int width;
    struct bits a, b, c, conditions;
    struct effect effect;
};

static void give(struct work *w, struct bits result) {
    w->effect.outputs[0] = result = bits_cut(result, w->width);
    if (w->step->writes_flags) w->effect.conditions = conditions_of(flags_of_result(result, w->width));
}

/* For a result whose bits do not line up with those of an input. */
static void pin(struct work *w) { w->effect.origins[0] = w->effect.origins[1] = w->effect.conditions_origin; }

static void give_mixed(struct work *w, bool is_unset) {
    w->effect.outputs[0] = w->effect.outputs[1] = w->effect.conditions = is_unset ? ALL_UNSET : ZERO_BITS;
    pin(w);
}

/* ---- Bitwise operations ----
 *
 * gcc puts a bit-field into a word with `word ^ ((word ^ field) & mask)`, where the old bits under the mask
 * cancel out. The three steps are recognised by their operands, since other instructions may come between. */

static struct insertion {
    struct bits operands[2], partial;
    uint64_t mask;
} insertion;

static bool are_alike(struct bits a, struct bits b, int width) {
    return a.unset & mask_of(width) && !(((a.value ^ b.value) | (a.unset ^ b.unset)) & mask_of(width));
}

static void follow_and(struct work *w, struct bits a, struct bits b) {
    struct bits masked = a.unset ? a : b, mask = a.unset ? b : a;
    give(w, bits_and(a, b));
    bool is_test = w->step->outputs[0].kind == NOWHERE;
    if (is_test || mask.unset || !are_alike(masked, insertion.partial, w->width)) return;
    insertion.partial = w->effect.outputs[0], insertion.mask &= mask.value;
}

static void follow_xor(struct work *w) {
    struct bits result = bits_xor(w->a, w->b);
    for (int i = 0; i < 4; i++) {
        struct bits word = i & 1 ? w->a : w->b, partial = i & 1 ? w->b : w->a;
        if (are_alike(word, insertion.operands[i / 2], w->width) &&
            are_alike(partial, insertion.partial, w->width)) {
            result.unset =
                (word.unset & ~insertion.mask) | (insertion.operands[!(i / 2)].unset & insertion.mask);
            insertion.partial = ZERO_BITS;
            return give(w, result);
        }
    }
    if (result.unset) insertion = (struct insertion){{w->a, w->b}, result, UINT64_MAX};
    give(w, result);
}

/* ---- Shifts ---- */

/* `*carry` is the last bit that is shifted out. */
static uint64_t shifted(const struct work *w, uint64_t a, uint64_t filler, int count, uint64_t *carry) {
    int width = w->width, turn = count % width;
    switch (w->step->operation) {
    case ROTATE_LEFT:
        a = ((wide)a << turn | (wide)a >> (width - turn));
        return *carry = a & 1, a;
    case ROTATE_RIGHT:
        a = (a >> turn | (wide)a << (width - turn));
        return *carry = a >> (width - 1) & 1, a;
    case SHIFT_LEFT:
    case SHIFT_LEFT_DOUBLE:
        *carry = (wide)a << count >> width & 1;
        return ((wide)a << width | filler) << count >> width;
    case SHIFT_SIGNED:
        a = bits_extend((struct bits){a, 0}, width).value;
        return *carry = (int64_t)a >> (count - 1) & 1, (int64_t)a >> count;
    default:
        *carry = a >> (count - 1) & 1;
        return ((wide)filler << width | a) >> count;
    }
}

static void follow_shift(struct work *w) {
    enum operation operation = w->step->operation;
    struct bits count = bits_cut(w->b, w->width == 64 ? 6 : 5), carry;
    if (count.unset) return give_mixed(w, true);
    w->effect.outputs[0] = w->a;
    if (!count.value) return;
    struct bits result = {shifted(w, w->a.value, w->c.value, count.value, &carry.value),
                          shifted(w, w->a.unset, w->c.unset, count.value, &carry.unset)};
    w->effect.outputs[0] = result = bits_cut(result, w->width);
    bool rotates = operation == ROTATE_LEFT || operation == ROTATE_RIGHT;
    struct flags flags = rotates ? flags_of(w->conditions) : flags_of_result(result, w->width);
    flags.carry = carry;
    flags.overflow = bits_xor(bits_at(result, w->width - 1), bits_at(w->a, w->width - 1));
    /* Only a shift by one defines the overflow flag. */
    if (count.value > 1) flags.overflow = ZERO_BITS;
    w->effect.conditions = conditions_of(flags);
    if (rotates || !w->a.unset) return pin(w);
    bool is_left = operation == SHIFT_LEFT || operation == SHIFT_LEFT_DOUBLE;
    w->effect.origins[0] = origin_moved(w->effect.origins[0], is_left ? -count.value : count.value);
}

/* ---- The rest ---- */

static void replace_carry(struct work *w, struct bits conditions, struct bits carry) {
    struct flags flags = flags_of(conditions);
    flags.carry = carry;
    w->effect.conditions = conditions_of(flags);
}

static void follow_increment(struct work *w) {
    struct bits conditions;
    w->effect.outputs[0] = bits_add(w->a, w->b, ZERO_BITS, w->width, &conditions);
    replace_carry(w, conditions, bits_at(w->conditions, IF_CARRY));
}

static void follow_multiply(struct work *w) {
    struct bits low = bits_multiply(w->a, w->b);
    bool is_unset = (w->a.unset && most(w->b)) || (w->b.unset && most(w->a));
    bool is_small = (wide)most(w->a) * most(w->b) >> (w->width - 1) == 0;
    give_mixed(w, is_unset && !is_small);
    w->effect.outputs[0] = low;
    if (w->width == 8 && is_unset && !is_small)
        w->effect.outputs[0].unset |= 0xff00; /* the high half is ah */
}

/* As in Memcheck the outcome counts as set, since a loop that retries works on whole words, padding and all.
 */
static void follow_compare_and_exchange(struct work *w) {
    w->effect.outputs[0] = w->c, w->effect.outputs[1] = w->a, w->effect.conditions = ZERO_BITS;
    w->effect.is_left_alone[w->a.value == w->b.value] = true;
}

/* Compilers add a register to itself for a shift by one, which may drop an unset bit at the top. */
static void follow_add(struct work *w, struct bits carry) {
    struct bits *sum = &w->effect.outputs[0];
    *sum = bits_add(w->a, w->b, carry, w->width, &w->effect.conditions);
    if (memcmp(&w->step->inputs[0], &w->step->inputs[1], sizeof(struct location))) return;
    sum->unset = (w->a.unset << 1 | carry.unset) & mask_of(w->width);
    struct flags flags = flags_of_result(*sum, w->width);
    flags.carry = bits_at(w->a, w->width - 1), flags.overflow = bits_xor(flags.carry, flags.sign);
    w->effect.conditions = conditions_of(flags);
}

static void follow_test_bit(struct work *w) {
    if (w->b.unset % w->width) return give_mixed(w, true);
    int position = w->b.value % w->width, variant = w->step->variant;
    w->effect.outputs[0] = w->a;
    if (variant == BIT_IS_SET || variant == BIT_IS_CLEARED)
        w->effect.outputs[0].unset &= ~(UINT64_C(1) << position);
    replace_carry(w, w->conditions, bits_at(w->a, position));
    w->effect.conditions_origin = origin_pinned(w->effect.origins[0], w->a.unset & UINT64_C(1) << position);
}

static void give_count(struct work *w, bool is_settled, struct flags flags) {
    w->effect.outputs[0] = (struct bits){0, is_settled ? 0 : 2 * w->width - 1};
    w->effect.conditions = conditions_of(flags);
    pin(w);
}

static void follow_find_bit(struct work *w) {
    int variant = w->step->variant;
    bool is_settled = bits_settle_first_one(w->a, variant & FINDS_HIGHEST);
    struct bits is_zero = flags_of_result(w->a, w->width).zero;
    if (variant & COUNTS_ZEROS)
        return give_count(w, is_settled, (struct flags){.carry = is_zero, .zero = {0, !is_settled}});
    give_count(w, is_settled, (struct flags){.zero = is_zero});
    w->effect.is_left_alone[0] = !most(w->a);
    if (is_zero.unset) w->effect.outputs[0] = ALL_UNSET;
}

static void follow_lowest_bit(struct work *w) {
    uint64_t a = w->a.value, variant = w->step->variant;
    uint64_t value = variant == CLEARS_LOWEST ? a & (a - 1) : variant == KEEPS_LOWEST ? a & -a : a ^ (a - 1);
    /* The lowest 1 is no higher than the lowest that is set. */
    uint64_t doubtful = from_lowest(w->a.unset) & (least(w->a) ^ (least(w->a) - 1));
    give(w, (struct bits){value, doubtful | (variant == CLEARS_LOWEST ? w->a.unset : 0)});
    replace_carry(w, w->effect.conditions, flags_of_result(w->a, w->width).zero);
}

static struct bits moved_by_mask(struct bits a, uint64_t mask, bool deposits) {
    struct bits result = ZERO_BITS;
    for (int packed = 0; mask; mask &= mask - 1, packed++) {
        int spread = __builtin_ctzll(mask);
        result.unset |= bits_at(a, deposits ? packed : spread).unset << (deposits ? spread : packed);
    }
    return result;
}

/* For those whose second input says which bits of the first go where. */
static void follow_field(struct work *w) {
    enum operation operation = w->step->operation;
    uint8_t start = w->b.value, length = w->b.value >> 8;
    if (w->b.unset) return give_mixed(w, true);
    if (operation == CLEAR_HIGH_BITS) return give(w, bits_cut(w->a, start));
    if (operation != EXTRACT_FIELD)
        return give(w, moved_by_mask(w->a, w->b.value, operation == DEPOSIT_BITS)), pin(w);
    give(w,
         start < 64 ? bits_cut((struct bits){w->a.value >> start, w->a.unset >> start}, length) : ZERO_BITS);
    w->effect.origins[0] = origin_moved(w->effect.origins[0], start);
}

static void compute(struct work *w) {
    const struct step *step = w->step;
    struct effect *effect = &w->effect;
    struct bits a = w->a, b = w->b, *result = &effect->outputs[0];
    struct bits carry = step->reads_flags ? bits_at(w->conditions, IF_CARRY) : ZERO_BITS;
    /* clang-format off */
    switch (step->operation) {
    case EXCHANGE_AND_ADD: effect->outputs[1] = a; /* fall through */
    case ADD: case ADD_WITH_CARRY: return follow_add(w, carry);
    case SUBTRACT: case SUBTRACT_WITH_BORROW: *result = bits_subtract(a, b, carry, w->width, &effect->conditions); return;
    case OR: return give(w, bits_or(a, b));
    case AND: return follow_and(w, a, b);
    case AND_NOT: return follow_and(w, bits_not(a), b);
    case XOR: return follow_xor(w);
    case ROTATE_LEFT ... SHIFT_RIGHT_DOUBLE: return follow_shift(w);
    case INCREMENT: return follow_increment(w);
    case MOVE: *result = a; return;
    case EXTEND_SIGN: *result = bits_extend(a, w->width); return;
    case SPREAD_SIGN: *result = bits_extend(bits_at(a, w->width - 1), 1); return pin(w);
    case SET_IF: *result = condition_holds(w->conditions, step->variant); return;
    case MULTIPLY: return follow_multiply(w);
    case SWAP_BYTES: result->unset = __builtin_bswap64(a.unset) >> (64 - w->width); return pin(w);
    case COMPARE_AND_EXCHANGE: return follow_compare_and_exchange(w);
    case TEST_BIT: return follow_test_bit(w);
    case FIND_BIT: return follow_find_bit(w);
    case COUNT_BITS: return give_count(w, !a.unset, (struct flags){.zero = flags_of_result(a, w->width).zero});
    case LOWEST_BIT: return follow_lowest_bit(w);
    case EXTRACT_FIELD ... GATHER_BITS: return follow_field(w);
    case MIX: return give_mixed(w, a.unset | b.unset | w->c.unset | w->conditions.unset);
    default: return give_mixed(w, false);
    }
    /* clang-format on */
}

static struct effect effect_of_move(struct operand_value first, struct operand_value second) {
    return (struct effect){.outputs = {first.bits, second.bits}, .origins = {first.origin, second.origin}};
}

/* Like Memcheck, we pass an unset condition on, since a compiler may select between values that go unused. */
static struct effect effect_of_choice(struct bits holds, origin of_condition, struct operand_value if_true,
                                      struct operand_value if_false) {
    origin from = holds.unset ? of_condition : holds.value ? if_true.origin : if_false.origin;
    return (struct effect){.outputs = {bits_choose(holds, if_true.bits, if_false.bits)}, .origins = {from}};
}

struct effect integer_effect(const struct step *step, struct operand_value conditions) {
    struct operand_value none = {ZERO_BITS, 0};
    if (step->operation == LOAD_ADDRESS) return effect_of_move(effective_address(&step->encoding), none);
    struct operand_value a = location_read(step, step->inputs[0]);
    if (step->operation == MOVE) return effect_of_move(a, none);
    struct operand_value b = location_read(step, step->inputs[1]), c = location_read(step, step->inputs[2]);
    if (step->operation == EXCHANGE) return effect_of_move(b, a);
    if (step->operation == MOVE_IF)
        return effect_of_choice(condition_holds(conditions.bits, step->variant), conditions.origin, b, a);

    if (!step->reads_flags) conditions = none;
    struct operand_value cause = a.bits.unset ? a : b.bits.unset ? b : c.bits.unset ? c : conditions;
    struct work w = {
        step,
        8 * (step->inputs[0].size ?: 8),
        a.bits,
        b.bits,
        c.bits,
        conditions.bits,
        .effect = {.conditions = conditions.bits,
                   .origins = {cause.origin, cause.origin},
                   .conditions_origin = origin_pinned(cause.origin, cause.bits.unset)},
    };
    compute(&w);
    /* A mask or a shift may have picked out a later member or bit-field. */
    if (step->operation < INCREMENT && w.effect.outputs[0].unset)
        w.effect.conditions_origin = origin_pinned(w.effect.origins[0], w.effect.outputs[0].unset);
    return w.effect;
}

void integer_apply(const struct step *step, const struct effect *effect) {
    /* If both are one register, the first wins. */
    for (int i = 1; i >= 0; i--)
        if (!effect->is_left_alone[i])
            location_write(step, step->outputs[i], effect->outputs[i].unset, effect->origins[i]);
    if (step->writes_flags)
        slot_store(FLAGS_SLOT, (uint8_t)effect->conditions.unset, effect->conditions_origin);
}
