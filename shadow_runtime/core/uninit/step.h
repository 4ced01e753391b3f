/* An instruction, described by what it reads and writes, so that unset bits can be followed through it. */
#pragma once

#include "engine/fpu/forms.h"
#include "engine/shadow_registers.h"

struct location {
    enum __attribute__((packed)) {
        NOWHERE,
        IMMEDIATE,
        ZERO,
        IN_REGISTER,
        IN_HIGH_BYTE,
        AT_OPERAND,   /* the ModRM byte's; this and the rest are memory */
        AT_REGISTER,  /* [register] */
        BELOW_STACK,  /* where a push goes */
        AT_IMMEDIATE, /* an address of 64 bits */
    } kind;
    uint8_t index;
    uint16_t size;
};

static inline bool is_memory(struct location location) { return location.kind >= AT_OPERAND; }

/* The first eight are in the order of their opcodes, and so are the rotates and shifts. */
enum operation {
    ADD,
    OR,
    ADD_WITH_CARRY,
    SUBTRACT_WITH_BORROW,
    AND,
    SUBTRACT,
    XOR,
    AND_NOT,
    ROTATE_LEFT,
    ROTATE_RIGHT,
    SHIFT_LEFT,
    SHIFT_RIGHT,
    SHIFT_SIGNED,
    SHIFT_LEFT_DOUBLE,
    SHIFT_RIGHT_DOUBLE,
    INCREMENT, /* by the immediate, and keeps the carry */
    MOVE,      /* with zero extension */
    EXTEND_SIGN,
    SPREAD_SIGN,
    LOAD_ADDRESS,
    SET_IF,
    MOVE_IF,
    NOTHING,
    /* Only for the operations above is the value computed too. */
    EXCHANGE,
    EXCHANGE_AND_ADD,
    COMPARE_AND_EXCHANGE,
    MULTIPLY,
    SWAP_BYTES,
    TEST_BIT, /* `variant` says whether it is then set, cleared or flipped */
    FIND_BIT,
    COUNT_BITS,
    LOWEST_BIT,
    EXTRACT_FIELD,
    CLEAR_HIGH_BITS,
    DEPOSIT_BITS,
    GATHER_BITS,
    MIX,     /* any unset bit of an input makes every output unset */
    PRODUCE, /* the outputs are set */
    BRANCH_IF,
    BRANCH_ON_COUNT,
    JUMP,
    VECTOR,
    X87,
};

enum { BIT_IS_KEPT = 4, BIT_IS_SET, BIT_IS_CLEARED, BIT_IS_FLIPPED };
enum { FINDS_HIGHEST = 1, COUNTS_ZEROS = 2 };
enum { CLEARS_LOWEST = 1, MASKS_TO_LOWEST, KEEPS_LOWEST };

struct step {
    struct encoding encoding;
    enum operation operation;
    int variant; /* for a conditional instruction, the low four bits of its opcode */
    struct location inputs[3], outputs[2];
    int64_t immediate;
    bool reads_flags, writes_flags, repeats;
    /* Slots. One that is written only in part counts as read too. */
    uint64_t reads, writes, forms_address;
    int copied_slot; /* NO_REGISTER, unless it only loads this whole register or stores its start */
    int pushed;      /* bytes by which a push or a call lowers the stack pointer */
    bool is_return;
    bool has_hidden_access; /* its memory is not where the locations say */
    struct form form;       /* for VECTOR and X87 */
};

/* An instruction that is not valid, or that cannot run, becomes NOTHING. */
void step_decode(uint64_t address, struct step *step);
/* For SSE and AVX: whether it copies bytes to the start of its destination, with no shuffle. */
bool step_is_plain_move(const struct step *step);
/* For `step_decode`. False if it is no x87, MMX, SSE or AVX instruction. */
bool step_decode_vector(struct step *step);
