/* Decodes x87, MMX and SSE instructions just far enough to run them on the host. */
#pragma once

#include "base.h"

/* The mandatory prefix, which in the scalar and packed forms selects the type. */
enum fpu_prefix { NO_PREFIX, PREFIX_66, PREFIX_F3, PREFIX_F2 };
enum fpu_map { MAP_X87, MAP_0F, MAP_0F38, MAP_0F3A };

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

struct fpu_instruction {
    enum fpu_prefix prefix;
    enum fpu_map map;
    struct form form;
    int length, opcode, reg, rm, immediate;
    bool is_wide, has_immediate, has_memory, has_short_address;
    /* The memory operand. Registers may be NO_REGISTER; a RIP-relative one is given by its address. */
    int segment, base, index, scale;
    uint64_t displacement;
};

bool fpu_decode(uint64_t address, struct fpu_instruction *instruction);
/* Needs the fields up to the ModRM byte. */
struct form fpu_form(const struct fpu_instruction *instruction);
