/* The part of the seam that lets the engine put the host's own instructions into a block. x86-64 hosts only.
 */
#pragma once

#include "engine/guest_state.h"

/* In generated code, rbp points to `cpu` and r15 to `memory_window`. Flags may be changed; the other general
 * registers must be kept. */
struct host_code {
    uint8_t bytes[72];
    uint8_t size, hole_count;
    /* Where the number of the register that holds the operand goes. */
    struct hole {
        uint8_t rex_at, byte_at;
        bool is_in_vex; /* which holds REX's bits inverted, at the top of a byte */
        enum __attribute__((packed)) hole_role { AS_RM, AS_INDEX, AS_REG } role;
    } holes[2];
};

/* Returns what the code leaves in the operand's register. `operand` is NULL if there are no holes. */
ir_value ir_host_code(const struct host_code *code, ir_value operand);
/* Must precede host code that accesses guest memory at [r15 + address]. */
void ir_prepare_access(ir_value address, int size, bool is_write);

/* A word that host code may use until the end of the instruction, as an offset from `cpu`. */
int seam_scratch_offset(void);
ir_value ir_scratch(void);

/* Room for 672 bytes, aligned to 64, that are saved and restored with the registers. */
uint8_t *seam_fpu_image(void);
/* Bit N: the host's xmm N holds the guest's. Bit 16 + N: so does the upper half of ymm N. Calls and new
 * blocks clear them. */
extern uint32_t ir_loaded_vectors;
