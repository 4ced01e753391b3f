/* The operands of the instruction that is about to run: their values, unset bits and origins. */
#pragma once

#include "uninit/bits.h"
#include "uninit/origins.h"
#include "uninit/step.h"

struct operand_value {
    struct bits bits;
    origin origin;
};

/* How Unicorn will compute the flags at this instruction; see `ir_flag_operation`. */
extern int flag_operation;

/* The memory operand's address within its segment. */
struct operand_value effective_address(const struct encoding *encoding);
uint64_t location_address(const struct step *step, struct location location);

/* For locations of at most 8 bytes. Memory must be readable. */
struct operand_value location_read(const struct step *step, struct location location);
void location_write(const struct step *step, struct location location, uint64_t unset, origin from);

struct operand_value register_read(int index, int size);
struct operand_value conditions_read(void);
struct bits conditions_of_register(uint64_t flags);

/* A vector register's shadow, which is all zeroes if it is set. */
const uint8_t *vector_unset_bits(int number);
void vector_write(int number, const uint8_t unset[YMM_SIZE], origin from);
void memory_write_unset(uint64_t address, const void *unset, int size, origin from);
