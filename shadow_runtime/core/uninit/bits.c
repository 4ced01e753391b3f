#include "uninit/bits.h"

typedef __int128 wide;

struct bits conditions_of(struct flags f) {
    struct bits less = bits_xor(f.sign, f.overflow), result = {0, 0};
    const struct bits each[CONDITION_COUNT] = {
        f.overflow, f.carry, f.zero, bits_or(f.carry, f.zero), f.sign, f.parity, less, bits_or(less, f.zero),
    };
#pragma GCC unroll 8
    for (int i = 0; i < CONDITION_COUNT; i++)
        result.value |= each[i].value << i, result.unset |= each[i].unset << i;
    return result;
}

struct flags flags_of(struct bits conditions) {
    return (struct flags){bits_at(conditions, IF_OVERFLOW), bits_at(conditions, IF_CARRY),
                          bits_at(conditions, IF_ZERO), bits_at(conditions, IF_SIGN),
                          bits_at(conditions, IF_PARITY)};
}

struct flags flags_of_result(struct bits result, int width) {
    return (struct flags){
        .zero = {!result.value, result.unset && !least(result)},
        .sign = bits_at(result, width - 1),
        .parity = {!__builtin_parity((uint8_t)result.value), (uint8_t)result.unset != 0},
    };
}

/* What a number is, and the least and the most that it could be. */
struct interval {
    wide value, low, high;
};

static struct interval as_unsigned(struct bits a) { return (struct interval){a.value, least(a), most(a)}; }

static struct interval as_signed(struct bits a, int width) {
    uint64_t sign = UINT64_C(1) << (width - 1);
    struct bits biased = {a.value ^ sign, a.unset};
    return (struct interval){(wide)biased.value - sign, (wide)least(biased) - sign,
                             (wide)most(biased) - sign};
}

static struct interval sum(struct interval a, struct interval b) {
    return (struct interval){a.value + b.value, a.low + b.low, a.high + b.high};
}

static struct interval negated(struct interval a) { return (struct interval){-a.value, -a.high, -a.low}; }

static struct bits is_below(struct interval a, wide limit) {
    return (struct bits){a.value < limit, (a.low < limit) != (a.high < limit)};
}

static struct bits is_outside(struct interval a, wide low, wide end) {
    return bits_or(is_below(a, low), bits_cut(bits_not(is_below(a, end)), 1));
}

static void settle(struct bits *conditions, enum condition condition, struct bits known) {
    if (!known.unset) conditions->unset &= ~(1u << condition);
}

/* A carry is unset where the least and the most that the sum could be disagree. */
static struct bits combine(struct bits a, struct bits b, struct bits carry, bool subtracts, int width,
                           struct bits *conditions) {
    struct interval term = sum(as_unsigned(b), as_unsigned(carry));
    struct interval total = sum(as_unsigned(a), subtracts ? negated(term) : term);
    struct bits result =
        bits_cut((struct bits){total.value, a.unset | b.unset | (total.low ^ total.high)}, width);
    if (!conditions) return result;

    term = sum(as_signed(b, width), as_unsigned(carry));
    struct interval signed_total = sum(as_signed(a, width), subtracts ? negated(term) : term);
    wide half = (wide)1 << (width - 1);
    struct flags flags = flags_of_result(result, width);
    flags.carry = is_outside(total, 0, 2 * half);
    flags.overflow = is_outside(signed_total, -half, half);
    if (!carry.unset && !carry.value && (subtracts || !b.unset)) {
        struct bits rival = subtracts ? b : (struct bits){-b.value, 0};
        if (least(bits_cut(bits_xor(a, rival), width))) flags.zero.unset = 0;
    }
    *conditions = conditions_of(flags);
    settle(conditions, IF_LESS, is_below(signed_total, 0));
    if (subtracts) {
        settle(conditions, IF_LESS_OR_EQUAL, is_below(signed_total, 1));
        settle(conditions, IF_BELOW_OR_EQUAL, is_below(total, 1));
    }
    return result;
}

struct bits bits_add(struct bits a, struct bits b, struct bits carry, int width, struct bits *conditions) {
    return combine(a, b, carry, false, width, conditions);
}

struct bits bits_subtract(struct bits a, struct bits b, struct bits borrow, int width,
                          struct bits *conditions) {
    return combine(a, b, borrow, true, width, conditions);
}

struct bits bits_multiply(struct bits a, struct bits b) {
    uint64_t unset = from_lowest(a.unset * (most(b) & -most(b)) | b.unset * (most(a) & -most(a))), largest;
    if (unset && !__builtin_mul_overflow(most(a), most(b), &largest))
        unset &= UINT64_MAX >> __builtin_clzll(largest);
    return (struct bits){a.value * b.value, unset};
}

bool bits_settle_first_one(struct bits a, bool is_highest) {
    return !a.unset ||
           (is_highest ? least(a) > a.unset : (least(a) & -least(a)) - 1 < (a.unset & -a.unset) - 1);
}
