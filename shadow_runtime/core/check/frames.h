/* Walks the guest's stack by the unwind rules that Python supplies, and interns the stacks that it finds. */
#pragma once

#include "base.h"

/* Stands for the CFA where a register is expected. */
SHARED enum { FRAME_CFA = 32 };

/* The rule for `size` bytes of code, as Python packs it. */
SHARED struct frame_row {
    int32_t pc, size, cfa_register, cfa_offset, cfa_is_indirect, is_outermost, is_signal_frame;
    int32_t rbp_offset, rbp_is_saved_from_rbp, return_register;
};

struct frame_rule {
    uint64_t pc;
    int cfa_register; /* NO_REGISTER if there is no unwind information */
    bool cfa_is_indirect, is_outermost, is_signal_frame, rbp_is_saved_from_rbp;
    int return_register;               /* NO_REGISTER if the return address is just below the CFA */
    int64_t cfa_offset, rbp_offset;    /* the latter is 0 if rbp is unchanged */
    struct frame_variables *variables; /* read on first use */
    struct frame_rule *last_caller;
};

struct frame {
    uint64_t pc; /* within the instruction: for a caller, its return address minus one */
    uint64_t sp, rbp, cfa;
    const uint64_t *registers; /* NULL unless it is the innermost frame */
    struct frame_rule *rule;
    bool is_guess; /* this frame, or one that it called, had no unwind information */
};

struct frame_rule *frame_rule_at(uint64_t pc);
struct frame frame_innermost(uint64_t pc, const uint64_t *registers);
/* The frame that called the function whose first instruction is about to run. */
struct frame frame_of_caller(void);
/* False at the end of the stack. */
bool frame_step(struct frame *frame);
/* False if the register's value in this frame is not known. */
bool frame_register(const struct frame *frame, int index, uint64_t *value);
void frames_forget(uint64_t low, uint64_t high);

enum { MAX_STACK_DEPTH = 64 };

/* A non-zero id for `first`, unless it is 0, followed by up to `depth` frames. */
uint32_t stack_intern(uint64_t first, struct frame frame, int depth);
/* Likewise for all frames. Beyond MAX_STACK_DEPTH each address is kept once, so that recursion adds nothing.
 */
uint32_t stack_intern_whole(uint64_t first, struct frame frame);
const uint64_t *stack_addresses(uint32_t id, size_t *count);
