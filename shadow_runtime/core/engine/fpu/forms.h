/* The operands of each x87, MMX and SSE instruction. */
#pragma once

#include "engine/encoding.h"

/* What a field of the ModRM byte names. MMX registers count as XMM_IN or XMM_BOTH, which is harmless. */
enum operand { VERBATIM, XMM_IN, XMM_OUT, XMM_BOTH, GPR_IN, GPR_OUT };

struct form {
    enum operand reg, rm;
    int size; /* of a memory operand; zero if the instruction is none of ours */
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
    } kind;
};

struct form fpu_form(const struct encoding *instruction);
bool fpu_has_immediate(const struct encoding *instruction);
