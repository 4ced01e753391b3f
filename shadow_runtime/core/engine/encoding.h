/* The fields of an instruction, for those that the engine translates or corrects itself. */
#pragma once

#include "engine/seam.h"

/* The mandatory prefix, in the order of VEX.pp. */
enum prefix { NO_PREFIX, PREFIX_66, PREFIX_F3, PREFIX_F2 };
enum opcode_map { MAP_ONE_BYTE, MAP_0F, MAP_0F38, MAP_0F3A };

struct encoding {
    uint64_t address;
    enum prefix prefix;
    enum opcode_map map;
    int opcode, reg, rm, vex_register, immediate;
    bool is_wide, is_locked, is_vex, has_memory, has_immediate;
    bool is_long;      /* VEX.L: it works on 256 bits */
    bool is_malformed; /* it has a prefix that may not precede VEX */
    /* The memory operand. Registers may be NO_REGISTER, and the base may be RIP. */
    int segment, base, index, scale, displacement;
    int vector_index; /* the index as a gather reads it, for which 4 is a register too */
    bool has_short_address;
    int opcode_end, length, available;
};

/* Assumes a ModRM byte and no immediate, until `encoding_finish`. */
struct encoding encoding_read(uint64_t address);
/* Returns false if the instruction is too long, or runs into a page that may not be executed. */
bool encoding_finish(struct encoding *encoding, bool has_modrm, bool has_immediate);
/* Emits the address of the memory operand. */
ir_value encoding_address(const struct encoding *encoding);
