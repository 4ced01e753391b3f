/* An encoding that is not valid needs no care: it faults on the host. */
#include "engine/fpu/forms.h"

#include "engine/decode.h"
#include "engine/fpu/state.h"
#include "engine/fpu/xsave.h"

#define SPECIAL(reg, rm, bytes, what) ((struct form){reg, rm, bytes, what, VERBATIM})
#define OPERANDS(reg, rm, bytes) SPECIAL(reg, rm, bytes, PLAIN)
#define BINARY(bytes) OPERANDS(XMM_BOTH, XMM_IN, bytes)
#define UNKNOWN OPERANDS(VERBATIM, VERBATIM, 0)

static struct form x87_form(const struct encoding *instruction) {
    /* By opcode and the reg field. Stores are negative. */
    static const int8_t sizes[8][8] = {
        {4, 4, 4, 4, 4, 4, 4, 4},       {4, 1, -4, -4, 28, 2, -28, -2},  {4, 4, 4, 4, 4, 4, 4, 4},
        {4, -4, -4, -4, 1, 10, 1, -10}, {8, 8, 8, 8, 8, 8, 8, 8},        {8, -8, -8, -8, 108, 1, -108, -2},
        {2, 2, 2, 2, 2, 2, 2, 2},       {2, -2, -2, -2, 10, 8, -10, -8},
    };
    int opcode = instruction->opcode, reg = instruction->reg & 7;
    if (opcode == 0x9b) return SPECIAL(VERBATIM, VERBATIM, 1, NO_OPERANDS);
    if (opcode < 0xd8 || opcode > 0xdf) return UNKNOWN;
    int size = sizes[opcode & 7][reg];
    if (instruction->has_memory) return OPERANDS(VERBATIM, size < 0 ? XMM_OUT : XMM_IN, abs(size));
    if (opcode == 0xdf && reg == 4 && instruction->rm % 8 == 0)
        return SPECIAL(VERBATIM, VERBATIM, 2, STORES_STATUS_IN_AX);
    if ((opcode == 0xda || opcode == 0xdb) && reg < 4) return SPECIAL(VERBATIM, VERBATIM, 1, READS_FLAGS);
    bool is_fcomi = (opcode == 0xdb || opcode == 0xdf) && (reg == 5 || reg == 6);
    return SPECIAL(VERBATIM, VERBATIM, 1, is_fcomi ? SETS_FLAGS : PLAIN);
}

/* The size is the least that it accesses. */
static struct form extended_form(const struct encoding *instruction) {
    int opcode = instruction->opcode, reg = instruction->reg & 7;
    if (!fpu_has_avx || instruction->prefix) return UNKNOWN;
    if (opcode == 0x01) {
        bool is_xgetbv = !instruction->has_memory && reg == 2 && instruction->rm % 8 == 0;
        return is_xgetbv ? SPECIAL(VERBATIM, VERBATIM, 1, READS_XCR) : UNKNOWN;
    }
    if (!instruction->has_memory) return UNKNOWN;
    if (opcode == 0xae && reg == 5) return SPECIAL(VERBATIM, XMM_IN, XSAVE_UPPER_HALVES, RESTORES_EXTENDED);
    bool saves = reg == 4 || (opcode == 0xae && reg == 6);
    return saves ? SPECIAL(VERBATIM, XMM_OUT, XSAVE_UPPER_HALVES, SAVES_EXTENDED) : UNKNOWN;
}

static struct form state_form(const struct encoding *instruction) {
    if (!instruction->has_memory || instruction->prefix) return UNKNOWN;
    switch (instruction->reg & 7) {
    case 0:
        return SPECIAL(VERBATIM, XMM_OUT, 512, SAVES_STATE);
    case 1:
        return SPECIAL(VERBATIM, XMM_IN, 512, RESTORES_STATE);
    case 2:
        return OPERANDS(VERBATIM, XMM_IN, 4);
    case 3:
        return OPERANDS(VERBATIM, XMM_OUT, 4);
    default:
        return extended_form(instruction);
    }
}

/* clang-format off */
static struct form form_0f(const struct encoding *instruction) {
    enum prefix prefix = instruction->prefix;
    bool is_scalar = prefix >= PREFIX_F3;
    int real = (int[]){16, 16, 4, 8}[prefix], integers = prefix ? 16 : 8, word = instruction->is_wide ? 8 : 4;
    enum operand whole = prefix ? XMM_OUT : XMM_BOTH;
    switch (instruction->opcode) {
    case 0x01: case 0xc7: return extended_form(instruction);
    case 0x10: case 0x28: return OPERANDS(is_scalar && !instruction->has_memory ? XMM_BOTH : XMM_OUT, XMM_IN, real);
    case 0x11: case 0x29: case 0x2b: return OPERANDS(XMM_IN, is_scalar ? XMM_BOTH : XMM_OUT, real);
    case 0x12: case 0x16: return BINARY(prefix == PREFIX_F3 ? 16 : 8);
    case 0x13: case 0x17: return OPERANDS(XMM_IN, XMM_BOTH, 8);
    case 0x14: case 0x15: case 0x5b: case 0x7c: case 0x7d: case 0xc6: return BINARY(16);
    case 0x2a: return is_scalar ? OPERANDS(XMM_BOTH, GPR_IN, word) : BINARY(8);
    case 0x2c: case 0x2d: return is_scalar ? OPERANDS(GPR_OUT, XMM_IN, real) : BINARY(integers);
    case 0x2e: case 0x2f: return SPECIAL(XMM_IN, XMM_IN, prefix ? 8 : 4, SETS_FLAGS);
    case 0x50: case 0xc5: case 0xd7: return OPERANDS(GPR_OUT, XMM_IN, 16);
    case 0x51 ... 0x59: case 0x5c ... 0x5f: case 0xc2: return BINARY(real);
    case 0x5a: return BINARY(prefix ? real : 8);
    case 0x60 ... 0x62: return BINARY(prefix ? 16 : 4);
    case 0x6e: return OPERANDS(whole, GPR_IN, word);
    case 0x6f: case 0x70: return OPERANDS(whole, XMM_IN, integers);
    case 0x71 ... 0x73: return OPERANDS(VERBATIM, XMM_BOTH, 16);
    case 0x77: return SPECIAL(VERBATIM, VERBATIM, 1, NO_OPERANDS);
    case 0x7e: return prefix == PREFIX_F3 ? OPERANDS(XMM_OUT, XMM_IN, 8) : OPERANDS(XMM_IN, GPR_OUT, word);
    case 0x7f: case 0xe7: return OPERANDS(XMM_IN, whole, integers);
    case 0xae: return state_form(instruction);
    case 0xc4: return OPERANDS(XMM_BOTH, GPR_IN, 2);
    case 0xd6: return is_scalar ? BINARY(8) : OPERANDS(XMM_IN, XMM_BOTH, 8);
    case 0xe6: return BINARY(prefix == PREFIX_F3 ? 8 : 16);
    case 0xf7: return instruction->has_memory ? UNKNOWN : SPECIAL(XMM_IN, XMM_IN, integers, STORES_MASKED);
    case 0x63 ... 0x6d: case 0x74 ... 0x76: case 0xd0 ... 0xd5: case 0xd8 ... 0xe5: case 0xe8 ... 0xf6: case 0xf8 ... 0xfe:
        return BINARY(integers);
    default: return UNKNOWN;
    }
}

static struct form form_0f38(const struct encoding *instruction) {
    static const int widened[] = {8, 4, 2, 8, 4, 8};
    switch (instruction->opcode) {
    case 0x00 ... 0x0b: case 0x1c ... 0x1e: return BINARY(instruction->prefix ? 16 : 8);
    case 0x10: case 0x14: case 0x15: case 0xcb: return SPECIAL(XMM_BOTH, XMM_IN, 16, READS_XMM0);
    case 0x17: return SPECIAL(XMM_IN, XMM_IN, 16, SETS_FLAGS);
    case 0x20 ... 0x25: case 0x30 ... 0x35: return BINARY(widened[instruction->opcode & 7]);
    case 0x28 ... 0x2b: case 0x37 ... 0x41: case 0xc8 ... 0xca: case 0xcc ... 0xcf: return BINARY(16);
    case 0xdb ... 0xdf: return instruction->prefix == PREFIX_66 ? BINARY(16) : UNKNOWN;
    default: return UNKNOWN;
    }
}

static struct form form_0f3a(const struct encoding *instruction) {
    int word = instruction->is_wide ? 8 : 4;
    switch (instruction->opcode) {
    case 0x08: case 0x09: case 0x0c ... 0x0e: case 0x40 ... 0x42: case 0x44: case 0xcc ... 0xcf: case 0xdf:
        return BINARY(16);
    case 0x0a: case 0x21: return BINARY(4);
    case 0x0b: return BINARY(8);
    case 0x0f: return BINARY(instruction->prefix ? 16 : 8);
    case 0x14 ... 0x17: return OPERANDS(XMM_IN, GPR_OUT, ((int[]){1, 2, word, 4})[instruction->opcode & 3]);
    case 0x20: return OPERANDS(XMM_BOTH, GPR_IN, 1);
    case 0x22: return OPERANDS(XMM_BOTH, GPR_IN, word);
    case 0x60 ... 0x63: return SPECIAL(XMM_IN, XMM_IN, 16, COMPARES_STRINGS);
    default: return UNKNOWN;
    }
}
/* clang-format on */

struct form fpu_form(const struct encoding *instruction) {
    if (instruction->is_locked || instruction->is_malformed) return UNKNOWN;
    if (instruction->is_vex) return fpu_has_avx ? fpu_vex_form(instruction) : UNKNOWN;
    switch (instruction->map) {
    case MAP_ONE_BYTE:
        return x87_form(instruction);
    case MAP_0F:
        return form_0f(instruction);
    case MAP_0F38:
        return form_0f38(instruction);
    default:
        return form_0f3a(instruction);
    }
}

bool fpu_has_immediate(const struct encoding *instruction) {
    int opcode = instruction->opcode;
    return instruction->map == MAP_0F3A ||
           (instruction->map == MAP_0F && (within(opcode, 0x70, 0x73) || within(opcode, 0xc2, 0xc6)));
}
