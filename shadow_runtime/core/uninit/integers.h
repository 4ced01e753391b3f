/* What an instruction on general registers does to unset bits. */
#pragma once

#include "uninit/operands.h"

struct effect {
    struct bits outputs[2], conditions;
    origin origins[2], conditions_origin;
    bool is_left_alone[2];
};

/* `conditions` is needed only if the step reads the flags. */
struct effect integer_effect(const struct step *step, struct operand_value conditions);
void integer_apply(const struct step *step, const struct effect *effect);

/* Whether the condition in the low four bits of an opcode holds. */
static inline struct bits condition_holds(struct bits conditions, int code) {
    struct bits holds = bits_at(conditions, code / 2);
    return (struct bits){holds.value ^ (code & 1), holds.unset};
}
