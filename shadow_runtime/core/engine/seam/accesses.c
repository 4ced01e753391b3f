/* The guest's loads, stores and atomic operations, as Unicorn translates them. */
#include "engine/seam/internals.h"

#include "engine/atomics.h"
#include "engine/machine.h"
#include "engine/memory.h"

uint32_t cpu_cc_compute_all_x86_64(struct cpu *, int);
void helper_fldt_ST0_x86_64(void), helper_fstt_ST0_x86_64(void);

static void before_store(uint64_t size, uint64_t address) {
    if (memory_accessible(address, size, PROT_WRITE) == size) memory_will_write(address, size);
}

static ir_value attention_needed(ir_value address) {
    ir_value page = ir_and_constant(ir_shift_right(address, 12), GUEST_LIMIT / PAGE - 1);
    ir_value flags = ir_load(ir_add_constant(page, (uintptr_t)page_table), 0, 1);
    return memory_has_snapshot ? ir_xor(flags, ir_constant(PAGE_SAVED)) : flags;
}

/* A direct store bypasses the TLB, which would have saved its page and dropped the code in it. */
static void watch_store(ir_value address, int size) {
    instruction_has_stored = true;
    if (!seam_is_direct || !(memory_has_snapshot || memory_has_writable_code)) return;
    ir_value flags = attention_needed(address);
    if (size > 1) flags = ir_or(flags, attention_needed(ir_add_constant(address, size - 1)));
    flags = ir_and_constant(flags, PAGE_TRANSLATED | (memory_has_snapshot ? PAGE_SAVED : 0));
    ir_call_if(flags, NOT_EQUAL, ir_constant(0), before_store, size, address);
}

void ir_prepare_access(ir_value address, int size, bool is_write) {
    if (is_write) watch_store(address, size);
    ir_guard(address, is_write);
}

void wild_access(uint64_t needed, uint64_t address) {
    machine_fault(STOP_PAGE_FAULT, address, needed, slow_path_origin);
}

static void before_access(ir_value address, int memop, bool is_write) {
    int size = 1 << (memop & MEMOP_SIZE);
    translate_access(&current_instruction, address, size, is_write);
    if (is_write) watch_store(address, size);
    if (memop & MEMOP_SWAPPED) ir_loaded_vectors = 0; /* it goes through the TLB, and so may make a call */
}

#define WRAP_ACCESS(name, is_write)                                                                          \
    WRAP(void, name, void *context, void *value, ir_value address, uintptr_t mmu_index, int memop) {         \
        before_access(address, memop, is_write);                                                             \
        __real_##name##_x86_64(context, value, address, mmu_index, memop);                                   \
    }
WRAP_ACCESS(tcg_gen_qemu_ld_i32, false)
WRAP_ACCESS(tcg_gen_qemu_ld_i64, false)
WRAP_ACCESS(tcg_gen_qemu_st_i32, true)
WRAP_ACCESS(tcg_gen_qemu_st_i64, true)

ir_value ir_guest_load(ir_value address, int size) {
    ir_value value = ir_constant(0);
    __wrap_tcg_gen_qemu_ld_i64_x86_64(tcg, value, address, current_block->mmu_index, __builtin_ctz(size));
    return value;
}

/* Unicorn has one CPU and so omits locks and fences, but a forked guest may share memory with others. */

static void emit_atomic(int operation, int memop, ir_value result, ir_value address, ir_value value,
                        ir_value expected) {
    int size = 1 << (memop & MEMOP_SIZE);
    translate_access(&current_instruction, address, size, true);
    instruction_has_stored = true;
    ir_move(result, IR_CALL(atomic_update, READS_REGISTERS, ir_constant(operation), ir_constant(size),
                            address, value, expected));
}

#define WRAP_ATOMIC(name, operation)                                                                         \
    WRAP(void, name, void *context, ir_value result, ir_value address, ir_value value, uintptr_t mmu_index,  \
         int memop) {                                                                                        \
        (void)context, (void)mmu_index;                                                                      \
        emit_atomic(operation, memop, result, address, value, value);                                        \
    }
WRAP_ATOMIC(tcg_gen_atomic_xchg_i64, ATOMIC_EXCHANGE)
WRAP_ATOMIC(tcg_gen_atomic_fetch_add_i64, ATOMIC_ADD)
WRAP_ATOMIC(tcg_gen_atomic_fetch_and_i64, ATOMIC_AND)
WRAP_ATOMIC(tcg_gen_atomic_fetch_or_i64, ATOMIC_OR)
WRAP_ATOMIC(tcg_gen_atomic_fetch_xor_i64, ATOMIC_XOR)
WRAP_ATOMIC(tcg_gen_atomic_add_fetch_i64, ATOMIC_ADD | ATOMIC_GIVES_NEW)
WRAP_ATOMIC(tcg_gen_atomic_and_fetch_i64, ATOMIC_AND | ATOMIC_GIVES_NEW)
WRAP_ATOMIC(tcg_gen_atomic_or_fetch_i64, ATOMIC_OR | ATOMIC_GIVES_NEW)
WRAP_ATOMIC(tcg_gen_atomic_xor_fetch_i64, ATOMIC_XOR | ATOMIC_GIVES_NEW)

WRAP(void, tcg_gen_atomic_cmpxchg_i64, void *context, ir_value result, ir_value address, ir_value expected,
     ir_value value, uintptr_t mmu_index, int memop) {
    (void)context, (void)mmu_index;
    emit_atomic(ATOMIC_COMPARE_EXCHANGE, memop, result, address, value, expected);
}

WRAP(void, tcg_gen_mb, void *context, int kind) { tcg_gen_op1_x86_64(context, OP_BARRIER, kind); }

static void exchange_pair(uint64_t address, int size, void *return_address) {
    uint32_t flags = cpu_cc_compute_all_x86_64(cpu, FIELD(uint32_t, cpu, CPU_CC_OP)) & ~ZERO_FLAG;
    bool is_equal = atomic_exchange_pair(address, size, return_address);
    FIELD(uint64_t, cpu, CPU_CC_SRC) = flags | (is_equal ? ZERO_FLAG : 0);
}

#define WRAP_PAIR(name, size)                                                                                \
    WRAP(void, name, struct cpu *state, uint64_t address) {                                                  \
        (void)state;                                                                                         \
        exchange_pair(address, size, __builtin_return_address(0));                                           \
    }
WRAP_PAIR(helper_cmpxchg8b_unlocked, 8)
WRAP_PAIR(helper_cmpxchg16b_unlocked, 16)

void announce_helper_access(void *helper, void **arguments) {
    static const struct {
        void *helper;
        int size;
        bool is_write;
    } accessors[] = {
        {__wrap_helper_cmpxchg8b_unlocked_x86_64, 8, true},
        {__wrap_helper_cmpxchg16b_unlocked_x86_64, 16, true},
        {helper_fldt_ST0_x86_64, 10, false},
        {helper_fstt_ST0_x86_64, 10, true},
    };
    for (size_t i = 0; i < COUNT_OF(accessors); i++)
        if (helper == accessors[i].helper) {
            translate_access(&current_instruction, value_of(arguments[1]), accessors[i].size,
                             accessors[i].is_write);
            instruction_has_stored |= accessors[i].is_write;
        }
}
