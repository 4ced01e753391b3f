/* Recognises the instructions with which compilers test two values for equality. */
#pragma once

#include "engine/encoding.h"

enum equality_kind {
    NO_EQUALITY,
    WITH_IMMEDIATE, /* the operand `rm` and `immediate` */
    OF_INTEGERS,    /* the operands `rm` and `reg` */
    OF_VECTORS,     /* likewise, in vector registers */
    OF_STRINGS,     /* repe cmpsb */
};

struct equality {
    enum equality_kind kind;
    struct encoding encoding; /* with its whole length */
    int size;
    int64_t immediate;
};

/* Leaves out single bytes and the constants 0 and -1, which a fuzzer guesses without help. */
struct equality equality_at(uint64_t address);
