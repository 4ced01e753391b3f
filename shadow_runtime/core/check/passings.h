/* Follows an argument back through one call, by what the plans say that each call passes. */
#pragma once

#include "check/sites.h"

struct source {
    enum source_kind kind;
    uint64_t place;          /* a parameter's register, or else the address of a site */
    int argument_register;   /* in which the function of that place has passed it on */
    bool is_after_tail_call; /* that function has given its frame to the callee */
};

/* `call` is any byte of the instruction, and `callee` is where it has got to by now. */
const struct source *source_of_argument(uint64_t call, int argument_register, uint64_t callee);
