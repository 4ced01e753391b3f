/* The seam: all that we know of Unicorn 2.1.4's internals, reached by wrapping symbols at link time.
 *
 * It calls the `translate_*` functions below while Unicorn translates guest code, and lets them emit code of
 * their own through the `ir_*` functions. Not handled: more than one CPU, and 16- or 32-bit guest code. */
#pragma once

#include "base.h"

#include <unicorn/unicorn.h>

/* The start of Unicorn's CPU state. Inside a helper `rip` is stale, unless the helper is a control helper
 * that has set it. */
struct cpu {
    uint64_t registers[16];
    uint64_t rip;
};
extern struct cpu *cpu;
extern uc_engine *unicorn;

/* Guest accesses and floating point are the host's own instructions, in place of Unicorn's TLB and soft
 * float. */
extern bool seam_is_direct;

bool seam_init(bool may_be_direct);
/* In direct mode, whether the host address is in a block. */
bool seam_is_generated(const void *code);
/* Leaves emulation at once. With a helper's `return_address`, RIP and the flags go back to its instruction.
 */
_Noreturn void seam_leave(void *return_address);
void seam_drop_translations(uint64_t address, uint64_t size);
void seam_flush_pages(uint64_t address, uint64_t size);

/* A value in generated code. It does not survive a label or a branch. */
typedef struct ir_value *ir_value;
typedef struct ir_label *ir_label;

enum helper_effects {
    WRITES_REGISTERS = 0,
    IGNORES_REGISTERS = 1,
    READS_REGISTERS = 2,
};

ir_value ir_register(int index);
ir_value ir_constant(uint64_t value);
ir_value ir_add(ir_value a, ir_value b);
ir_value ir_subtract(ir_value a, ir_value b);
ir_value ir_multiply(ir_value a, ir_value b);
ir_value ir_and(ir_value a, ir_value b);
ir_value ir_or(ir_value a, ir_value b);
ir_value ir_xor(ir_value a, ir_value b);
ir_value ir_add_constant(ir_value a, uint64_t constant);
ir_value ir_and_constant(ir_value a, uint64_t constant);
ir_value ir_shift_left(ir_value a, int bits);
ir_value ir_shift_right(ir_value a, int bits);
/* These take host addresses outside guest memory. `size` is 1 or 8. */
ir_value ir_load(ir_value base, int offset, int size);
void ir_store(ir_value value, ir_value base, int offset, int size);
ir_value ir_load_from(const void *address, int size);
/* The core's static data lies at `ir_static(&it)` from `ir_statics()`, which is always in a register. */
ir_value ir_statics(void);
int ir_static(const void *address);
static inline ir_value ir_among_statics(ir_value index) { return ir_add(index, ir_statics()); }
/* Direct mode only. The word at any guest address, or an arbitrary one if that cannot be read, which is slow.
 */
ir_value ir_peek(ir_value base, int64_t offset);
/* The displacement by which the fault handler tells such a load from the guest's. */
enum { PEEK_SIGNATURE = -0x4b454550 };
ir_value ir_call(void *helper, enum helper_effects effects, int count, const ir_value *arguments);
#define IR_CALL(helper, effects, ...)                                                                        \
    ir_call(helper, effects, sizeof((ir_value[]){__VA_ARGS__}) / sizeof(ir_value), (ir_value[]){__VA_ARGS__})

/* Unsigned. */
enum comparison { BELOW = 4, NOT_BELOW = 5, EQUAL = 8, NOT_EQUAL = 9, NOT_ABOVE = 12, ABOVE = 13 };

/* 1 or 0. */
ir_value ir_holds(ir_value a, enum comparison comparison, ir_value b);

/* Calls `helper(constant, value)` if the comparison holds, which should be rare. `value` may be NULL, and
 * costs nothing if it is `a`.
 * Allowed anywhere, even in `translate_access`: it is no label or branch, and every ir_value survives it.
 * In direct mode it costs a comparison when the helper is not called, and about five plain calls when it is.
 * The helper is of the kind READS_REGISTERS, and may give its return address to `seam_leave`. */
void ir_call_if(ir_value a, enum comparison comparison, ir_value b, void *helper, uint64_t constant,
                ir_value value);

/* At the start of a block only: if `condition` is not zero, go on at the RIP that a helper has set. */
void ir_jump_if(ir_value condition);

enum branch { NOT_A_BRANCH, DIRECT_BRANCH, INDIRECT_BRANCH, RETURN };

struct instruction {
    uint64_t address;
    enum branch branch;
    bool starts_block;
    bool uses_stack_pointer; /* its memory operand is rsp plus a constant, or it pushes or pops */
    bool has_fixed_address;  /* relative to RIP or to a segment */
    bool is_vector;
    bool is_avx;
    bool has_lanes; /* a masked move or a gather, for which `translate_access` is not called; see fpu/lanes.h
                     */
};

/* Implemented by the instrumentation. */
void translate_comparison(const struct instruction *instruction); /* first: a hook may leave the block */
void translate_instruction(const struct instruction *instruction);
void translate_instruction_end(const struct instruction *instruction); /* unless it ends its block */
void translate_access(const struct instruction *instruction, ir_value address, int size, bool is_write);
/* `way` is 0 or 1 for a direct branch. For an indirect one `target` is given. */
void translate_branch(const struct instruction *instruction, int way, ir_value target);
bool counts_branches(void); /* if not, `translate_branch` emits nothing */
bool must_start_block(uint64_t address);
