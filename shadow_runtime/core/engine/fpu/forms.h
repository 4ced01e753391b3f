/* The operands of each x87, MMX, SSE and AVX instruction. */
#pragma once

#include "engine/encoding.h"

/* What a field of the encoding names. MMX registers count as XMM_IN or XMM_BOTH, which is harmless. With VEX
 * a register is written whole, so a result of 128 bits clears the upper half; SSE leaves that half alone. */
enum operand { VERBATIM, XMM_IN, XMM_OUT, XMM_BOTH, GPR_IN, GPR_OUT };

struct form {
    enum operand reg, rm;
    int size; /* of a memory operand, or of one lane for MOVES_LANES; zero if the instruction is none of ours
               */
    enum {
        PLAIN,
        NO_OPERANDS,
        SETS_FLAGS,
        READS_FLAGS,
        READS_XMM0,
        COMPARES_STRINGS,
        STORES_MASKED,
        STORES_STATUS_IN_AX,
        SAVES_STATE,
        RESTORES_STATE,
        READS_FOURTH,   /* the register in the upper bits of the immediate */
        CLEARS_VECTORS, /* vzeroupper and vzeroall */
        MOVES_LANES,
        SAVES_EXTENDED,
        RESTORES_EXTENDED,
        READS_XCR,
    } kind;
    enum operand vex; /* VEX.vvvv */
};

struct form fpu_form(const struct encoding *instruction);
struct form fpu_vex_form(const struct encoding *instruction);
bool fpu_has_immediate(const struct encoding *instruction);
