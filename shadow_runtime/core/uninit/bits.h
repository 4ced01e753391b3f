/* Arithmetic on numbers of which some bits are unset.
 *
 * A bit of a result is unset if the operands' unset bits could change it. Where that is costly to decide, a
 * bit may be called unset needlessly, but never where Memcheck would call it set. */
#pragma once

#include "base.h"

struct bits {
    uint64_t value, unset;
};

static inline uint64_t mask_of(int width) { return width < 64 ? (UINT64_C(1) << width) - 1 : UINT64_MAX; }
static inline uint64_t least(struct bits a) { return a.value & ~a.unset; }
static inline uint64_t most(struct bits a) { return a.value | a.unset; }
/* The lowest bit of `a`, and all above it. */
static inline uint64_t from_lowest(uint64_t a) { return a | -a; }

static inline struct bits bits_cut(struct bits a, int width) {
    return (struct bits){a.value & mask_of(width), a.unset & mask_of(width)};
}

static inline struct bits bits_at(struct bits a, int position) {
    return (struct bits){a.value >> position & 1, a.unset >> position & 1};
}

static inline struct bits bits_extend(struct bits a, int width) {
    int spare = 64 - width;
    return (struct bits){(int64_t)(a.value << spare) >> spare, (int64_t)(a.unset << spare) >> spare};
}

static inline struct bits bits_not(struct bits a) { return (struct bits){~a.value, a.unset}; }

static inline struct bits bits_and(struct bits a, struct bits b) {
    return (struct bits){a.value & b.value, (a.unset | b.unset) & most(a) & most(b)};
}

static inline struct bits bits_or(struct bits a, struct bits b) {
    return (struct bits){a.value | b.value, (a.unset | b.unset) & ~least(a) & ~least(b)};
}

static inline struct bits bits_xor(struct bits a, struct bits b) {
    return (struct bits){a.value ^ b.value, a.unset | b.unset};
}

static inline struct bits bits_choose(struct bits condition, struct bits if_true, struct bits if_false) {
    struct bits chosen = condition.value ? if_true : if_false;
    if (condition.unset) chosen.unset = if_true.unset | if_false.unset | (if_true.value ^ if_false.value);
    return chosen;
}

/* In place of the flags we follow the eight conditions that a branch can test, a bit for each, in the order
 * of their opcodes: "below or equal" may be settled when neither the carry nor the zero flag is. */
enum condition {
    IF_OVERFLOW,
    IF_CARRY,
    IF_ZERO,
    IF_BELOW_OR_EQUAL,
    IF_SIGN,
    IF_PARITY,
    IF_LESS,
    IF_LESS_OR_EQUAL,
    CONDITION_COUNT,
};

/* Each is one bit. */
struct flags {
    struct bits overflow, carry, zero, sign, parity;
};

struct bits conditions_of(struct flags flags);
struct flags flags_of(struct bits conditions);
/* With no carry and no overflow. */
struct flags flags_of_result(struct bits result, int width);

/* The operands have been cut to `width`. `conditions` may be NULL. */
struct bits bits_add(struct bits a, struct bits b, struct bits carry, int width, struct bits *conditions);
struct bits bits_subtract(struct bits a, struct bits b, struct bits borrow, int width,
                          struct bits *conditions);
/* The low half. */
struct bits bits_multiply(struct bits a, struct bits b);
/* Whether the place of the lowest or highest 1 is settled. */
bool bits_settle_first_one(struct bits a, bool is_highest);
