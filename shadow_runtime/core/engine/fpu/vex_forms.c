/* The operands of each AVX, AVX2, FMA and F16C instruction, and of later ones that are encoded like them. */
#include "engine/fpu/forms.h"

#define SPECIAL(reg, vex, rm, bytes, what) ((struct form){reg, rm, bytes, what, vex})
#define OPERANDS(reg, vex, rm, bytes) SPECIAL(reg, vex, rm, bytes, PLAIN)
#define UNARY(bytes) OPERANDS(XMM_OUT, VERBATIM, XMM_IN, bytes)
#define BINARY(bytes) OPERANDS(XMM_OUT, XMM_IN, XMM_IN, bytes)
#define TERNARY(bytes) OPERANDS(XMM_BOTH, XMM_IN, XMM_IN, bytes)
#define STORE(bytes) OPERANDS(XMM_IN, VERBATIM, XMM_OUT, bytes)
#define INSERT(bytes) OPERANDS(XMM_OUT, XMM_IN, GPR_IN, bytes)
#define EXTRACT(bytes) OPERANDS(XMM_IN, VERBATIM, GPR_OUT, bytes)
#define UNKNOWN OPERANDS(VERBATIM, VERBATIM, VERBATIM, 0)

/* clang-format off */
static struct form form_0f(const struct encoding *i, int whole, int word) {
    bool is_scalar = i->prefix >= PREFIX_F3, merges = is_scalar && !i->has_memory;
    int real = (int[]){whole, whole, 4, 8}[i->prefix];
    switch (i->opcode) {
    case 0x10: return merges ? BINARY(real) : UNARY(real);
    case 0x11: return merges ? OPERANDS(XMM_IN, XMM_IN, XMM_OUT, real) : STORE(real);
    case 0x12: case 0x16: return !is_scalar ? BINARY(8) : UNARY(i->prefix == PREFIX_F2 && !i->is_long ? 8 : whole);
    case 0x13: case 0x17: case 0xd6: return STORE(8);
    case 0x28: case 0x5b: case 0x6f: case 0x70: case 0xf0: return UNARY(whole);
    case 0x29: case 0x2b: case 0x7f: case 0xe7: return STORE(whole);
    case 0x2a: return INSERT(word);
    case 0x2c: case 0x2d: return OPERANDS(GPR_OUT, VERBATIM, XMM_IN, real);
    case 0x2e: case 0x2f: return SPECIAL(XMM_IN, VERBATIM, XMM_IN, i->prefix ? 8 : 4, SETS_FLAGS);
    case 0x50: case 0xc5: case 0xd7: return OPERANDS(GPR_OUT, VERBATIM, XMM_IN, whole);
    case 0x51 ... 0x53: return is_scalar ? BINARY(real) : UNARY(real);
    case 0x54 ... 0x59: case 0x5c ... 0x5f: case 0xc2: return BINARY(real);
    case 0x5a: return is_scalar ? BINARY(real) : UNARY(i->prefix ? whole : whole / 2);
    case 0x6e: return OPERANDS(XMM_OUT, VERBATIM, GPR_IN, word);
    case 0x71 ... 0x73: return OPERANDS(VERBATIM, XMM_OUT, XMM_IN, whole);
    case 0x77: return i->prefix || i->vex_register ? UNKNOWN : SPECIAL(VERBATIM, VERBATIM, VERBATIM, 1, CLEARS_VECTORS);
    case 0x7e: return i->prefix == PREFIX_F3 ? UNARY(8) : EXTRACT(word);
    case 0xae: return (i->reg & 6) != 2 ? UNKNOWN : OPERANDS(VERBATIM, VERBATIM, i->reg & 1 ? XMM_OUT : XMM_IN, 4);
    case 0xc4: return INSERT(2);
    case 0xd1 ... 0xd3: case 0xe1: case 0xe2: case 0xf1 ... 0xf3: return BINARY(16);
    case 0xe6: return UNARY(i->prefix == PREFIX_F3 ? whole / 2 : whole);
    case 0xf7: return i->has_memory ? UNKNOWN : SPECIAL(XMM_IN, VERBATIM, XMM_IN, 16, STORES_MASKED);
    case 0x14: case 0x15: case 0x60 ... 0x6d: case 0x74 ... 0x76: case 0x7c: case 0x7d: case 0xc6: case 0xd0:
    case 0xd4: case 0xd5: case 0xd8 ... 0xe0: case 0xe3 ... 0xe5: case 0xe8 ... 0xef: case 0xf4 ... 0xf6: case 0xf8 ... 0xfe:
        return BINARY(whole);
    default: return UNKNOWN;
    }
}

/* These run in a helper, so the host cannot reject an encoding that is not valid. */
static struct form lanes_form(const struct encoding *i, int word) {
    if (!i->has_memory || (i->opcode < 0x8c && i->is_wide)) return UNKNOWN;
    if (i->opcode < 0x90) {
        int lane = i->opcode >= 0x8c ? word : i->opcode & 1 ? 8 : 4;
        return i->opcode & 2 ? SPECIAL(XMM_IN, XMM_IN, XMM_OUT, lane, MOVES_LANES)
                             : SPECIAL(XMM_OUT, XMM_IN, XMM_IN, lane, MOVES_LANES);
    }
    bool are_distinct = i->reg != i->vex_register && i->reg != i->vector_index && i->vex_register != i->vector_index;
    /* The processor cuts each address short before it adds the segment's base. */
    if (i->vector_index == NO_REGISTER || !are_distinct || (i->has_short_address && i->segment != NO_REGISTER))
        return UNKNOWN;
    return SPECIAL(XMM_BOTH, XMM_BOTH, XMM_IN, word, MOVES_LANES);
}

static struct form form_0f38(const struct encoding *i, int whole, int word) {
    static const int widened[] = {8, 4, 2, 8, 4, 8};
    if (i->prefix != PREFIX_66) return UNKNOWN;
    switch (i->opcode) {
    case 0x0e: case 0x0f: case 0x17: return SPECIAL(XMM_IN, VERBATIM, XMM_IN, whole, SETS_FLAGS);
    case 0x13: return UNARY(whole / 2);
    case 0x18 ... 0x1a: case 0x58 ... 0x5a: return UNARY(4 << (i->opcode & 3));
    case 0x78: case 0x79: return UNARY(1 << (i->opcode & 1));
    case 0x1c ... 0x1e: case 0x2a: case 0x41: case 0xdb: return UNARY(whole);
    case 0x20 ... 0x25: case 0x30 ... 0x35: return UNARY(widened[i->opcode & 7] << i->is_long);
    case 0x2c ... 0x2f: case 0x8c: case 0x8e: case 0x90 ... 0x93: return lanes_form(i, word);
    case 0x50 ... 0x53: case 0xb4: case 0xb5: return TERNARY(whole);
    case 0x96 ... 0x9f: case 0xa6 ... 0xaf: case 0xb6 ... 0xbf: return TERNARY((i->opcode & 9) == 9 ? word : whole);
    case 0x00 ... 0x0d: case 0x16: case 0x28: case 0x29: case 0x2b: case 0x36 ... 0x40: case 0x45 ... 0x47:
    case 0xcf: case 0xdc ... 0xdf:
        return BINARY(whole);
    default: return UNKNOWN;
    }
}

static struct form form_0f3a(const struct encoding *i, int whole, int word) {
    if (i->prefix != PREFIX_66) return UNKNOWN;
    switch (i->opcode) {
    case 0x00: case 0x01: case 0x04: case 0x05: case 0x08: case 0x09: case 0xdf: return UNARY(whole);
    case 0x02: case 0x06: case 0x0c ... 0x0f: case 0x40 ... 0x42: case 0x44: case 0x46: case 0xce: case 0xcf:
        return BINARY(whole);
    case 0x0a: case 0x21: return BINARY(4);
    case 0x0b: return BINARY(8);
    case 0x14 ... 0x17: return EXTRACT(((int[]){1, 2, word, 4})[i->opcode & 3]);
    case 0x18: case 0x38: return BINARY(16);
    case 0x19: case 0x39: return STORE(16);
    case 0x1d: return STORE(whole / 2);
    case 0x20: return INSERT(1);
    case 0x22: return INSERT(word);
    case 0x4a ... 0x4c: return SPECIAL(XMM_OUT, XMM_IN, XMM_IN, whole, READS_FOURTH);
    case 0x60 ... 0x63: return SPECIAL(XMM_IN, VERBATIM, XMM_IN, 16, COMPARES_STRINGS);
    default: return UNKNOWN;
    }
}
/* clang-format on */

struct form fpu_vex_form(const struct encoding *instruction) {
    int whole = instruction->is_long ? 32 : 16, word = instruction->is_wide ? 8 : 4;
    switch (instruction->map) {
    case MAP_0F:
        return form_0f(instruction, whole, word);
    case MAP_0F38:
        return form_0f38(instruction, whole, word);
    case MAP_0F3A:
        return form_0f3a(instruction, whole, word);
    default:
        return UNKNOWN;
    }
}
