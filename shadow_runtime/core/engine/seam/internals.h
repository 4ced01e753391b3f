/* Unicorn's private types and functions, as far as we use them, and what the files of the seam share. */
#pragma once

#include "engine/host_code.h"

#if UC_API_MAJOR != 2 || UC_API_MINOR != 1 || UC_API_PATCH != 4
#error "the seam relies on the internals of Unicorn 2.1.4"
#endif

/* Declares both halves of a wrapped function, and begins the definition of ours. setup.py finds the names. */
#define WRAP(result, name, ...)                                                                              \
    result __real_##name##_x86_64(__VA_ARGS__);                                                              \
    result __wrap_##name##_x86_64(__VA_ARGS__)

#define FIELD(type, base, offset) (*(type *)((char *)(base) + (offset)))

/* Offsets in CPUX86State. We keep state of our own in the room of the AVX-512 registers. */
enum {
    CPU_CC_DST = 144,
    CPU_CC_SRC = 152,
    CPU_CC_SRC2 = 160,
    CPU_CC_OP = 168,
    CPU_DIRECTION = 172,
    CPU_HFLAGS = 176,
    CPU_FS_BASE = 288,
    CPU_GS_BASE = 312,
    CPU_XMM0 = 824,
    /* SHADOW_SUMMARY_OFFSET is 3200. */
    CPU_SLOW_PATH_ENTRIES = 3256, /* one for each `enum reload` */
    CPU_SCRATCH = 3280,
    CPU_FPU_IMAGE = 3776,
};
enum { CC_OP_DYNAMIC, CC_OP_EFLAGS };

struct disas_context {
    void *block;
    uint64_t pc_first, pc_next;
    int is_jmp, instruction_count, instruction_limit;
    uint8_t unused_1[80];
    int cc_op, last_cc_op;
    bool is_cc_op_dirty;
    int unused_2[8], mmu_index;
};
enum { DISAS_NEXT, DISAS_TOO_MANY, DISAS_NORETURN };

struct tcg_op {
    unsigned opcode : 8, inputs : 4, outputs : 4, life : 16;
    struct tcg_op *next;
    struct op_link {
        struct tcg_op *next;
        const struct op_link *previous;
    } const *previous;
    uintptr_t arguments[];
};

struct ir_label {
    uint16_t unused, uses;
    uint8_t *target;
    struct relocation {
        struct relocation *next;
        uint8_t *displacement;
    } * first_use;
};

/* A TranslationBlock. Unicorn chains a jump by writing its displacement, at `jump_at` in the code. */
struct translation {
    uint8_t unused_1[32];
    uint8_t *code;
    uint8_t unused_2[48];
    uint16_t unchained_at[2];
    uintptr_t jump_at[2], chains[5];
};

enum opcode {
    OP_DISCARD,
    OP_SET_LABEL,
    OP_CALL = 2,
    OP_BARRIER = 4,
    OP_MOVI_32 = 6,
    OP_LD8U_32 = 9, /* then the other loads and the stores of 32-bit values */
    OP_ST8_32 = 14,
    OP_ST_32 = 16,
    OP_BRCOND_32 = 38,
    OP_MOV = 63,
    OP_MOVI = 64,
    OP_SETCOND = 65,
    OP_LD8U = 67, /* then the other loads and the stores of 64-bit values */
    OP_LD = 73,
    OP_ST8 = 74,
    OP_ST = 77,
    OP_ADD = 78,
    OP_SUB = 79,
    OP_MUL = 80,
    OP_AND = 87,
    OP_OR = 88,
    OP_XOR = 89,
    OP_BRCOND = 103,
    OP_GOTO_PTR = 132,
    OP_GUEST_LD_32 = 133,
    OP_GUEST_ST_32 = 134,
    OP_GUEST_LD = 135,
    OP_GUEST_ST = 136,
};
enum { ALWAYS = 1 }; /* beside `enum comparison` */
enum { TYPE_I64 = 1 };
/* Marks an access as one to the shadow of guest memory. */
enum { SHADOW_MMU_INDEX = 15 };
enum { MEMOP_SIZE = 3, MEMOP_SIGNED = 4, MEMOP_SWAPPED = 8 };

void tcg_gen_op1_x86_64(void *, int, uintptr_t);
void tcg_gen_op2_x86_64(void *, int, uintptr_t, uintptr_t);
void tcg_gen_op3_x86_64(void *, int, uintptr_t, uintptr_t, uintptr_t);
void tcg_gen_op4_x86_64(void *, int, uintptr_t, uintptr_t, uintptr_t, uintptr_t);
void tcg_op_remove_x86_64(void *, struct tcg_op *);
void *tcg_temp_new_internal_x86_64(void *, int, bool);
ir_label gen_new_label_x86_64(void *);
void __real_tcg_gen_brcond_i64_x86_64(void *, int, ir_value, ir_value, ir_label);

/* ---- ir.c ---- */

extern void *tcg;
extern ir_value env;

/* A value is the offset of its TCGTemp from the TCGContext. */
static inline uintptr_t temp(ir_value value) { return (uintptr_t)tcg + (uintptr_t)value; }
static inline ir_value value_of(void *tcg_temp) { return (ir_value)((uintptr_t)tcg_temp - (uintptr_t)tcg); }

void ir_start_block(void);
void ir_release_temporaries(void);
void ir_move(ir_value to, ir_value from);
ir_value ir_global(int offset);
void ir_guard(ir_value address, bool is_write);
void ir_place(ir_label label);
ir_label ir_branch_if(ir_value a, enum comparison comparison, ir_value b);

typedef void slow_path(uint64_t constant, uint64_t value);
/* Where generated code asked for the slow path that is now running. */
extern void *slow_path_origin;

/* ---- blocks.c, accesses.c, corrections.c and tlb.c ---- */

extern void *cpu_state;
extern struct disas_context *current_block;
extern struct instruction current_instruction;
extern bool instruction_has_stored;
void clear_jump_cache(void);
/* In place of the instruction, ends the block with a call that does not return. */
void translate_stop(void (*helper)(uint64_t), uint64_t argument);
/* Tells the instrumentation of the access that one of Unicorn's helpers is about to make. */
void announce_helper_access(void *helper, void **arguments);

/* Translates an instruction with `translate`, and mends what Unicorn gets wrong in it. */
struct encoding;
void translate_corrected(const struct encoding *encoding, void (*translate)(void));

/* ---- side_exits.c: x86-64 hosts only ---- */

/* It is being translated again, or is a loop by itself. */
extern bool block_may_be_hot;
void side_exits_start_block(uint64_t address);
/* Translates a branch with `translate`. The block goes on after it, if it may join the code there. */
void translate_direct_branch(const struct encoding *encoding, void (*translate)(void),
                             bool (*may_join)(uint64_t address));
void side_exits_emit(void);
/* Once the machine code is there. */
void side_exits_finish(struct translation *block);
/* All blocks have been dropped. */
void side_exits_forget(void);

/* ---- lowering.c and patching.c: x86-64 hosts only ---- */

/* A place in a block that TCG cannot generate for us. It passes the optimiser as a call with MARKS_SITE among
 * its flags, is lowered to conditional branches, whose relocations tell where they landed, and is patched. */
struct site {
    enum { SITE_CALL_IF, SITE_GUARD, SITE_HOST_CODE } kind;
    enum comparison comparison;
    slow_path *helper;
    uint64_t constant;
    bool passes_operand; /* the first of its comparison is the helper's value */
    enum reload { NO_RELOAD, RELOAD_XMM, RELOAD_YMM } reload; /* of the host's registers, after the helper */
    struct host_code code;
    ir_label label;
};
enum { MARKS_SITE = 1 << 16 };
/* A `cmp` of two registers and a `jcc`. */
enum { COMPARE_SIZE = 3, BRANCH_SIZE = COMPARE_SIZE + 6 };

extern struct site *sites;
extern size_t site_count;
size_t site_add(const struct site *site);
ir_label new_site_label(void);
/* Faults, as the address is outside the window. */
void wild_access(uint64_t needed, uint64_t address);

struct tcg_context {
    uint8_t unused_1[44];
    int global_count, temp_count;
    uint8_t unused_2[44];
    uint32_t reserved_registers;
    uint8_t unused_3[44];
    void *prologue, *epilogue, *unused_4;
    uint8_t *buffer;
    size_t buffer_size, unused_5[3];
    uint8_t *high_water;
    uint8_t unused_6[688];
    struct tcg_temp {
        uint8_t host_register, unused_1[3];
        unsigned is_fixed : 1;
        uint8_t unused_2[51];
    } temps[512];
    struct tcg_op *first_op;
    const struct op_link *last_link;
    uint8_t unused_7[9680];
    struct op_definition {
        const char *name;
        uint8_t outputs, inputs, constants, arguments, flags;
        void *unused[2];
    } * definitions;
};

static inline struct tcg_op *last_op(void) { return ((struct tcg_context *)tcg)->last_link->previous->next; }

bool lowering_init(void);
void lowering_start_block(void);
ir_value lowering_window(void);
void patching_init(void);
