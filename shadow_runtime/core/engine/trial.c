#include "engine/trial.h"

#include "engine/decode.h"
#include "table.h"

#include <sys/mman.h>

/* Each instruction is followed by returns, to the end of its cell. */
enum { CELL_SIZE = 8, BUFFER_SIZE = 1 << 15, RET = 0xc3, GENERAL = RSI, STATE = RDI };

static uint8_t *buffer;
static size_t used;
static struct table cells;

static uint64_t assemble(const struct encoding *e, struct form form) {
    uint8_t bytes[CELL_SIZE], *at = memset(bytes, RET, sizeof bytes);
    if (e->is_vex) {
        *at++ = LONG_VEX, *at++ = 0xe0 | e->map;
        *at++ = e->is_wide << 7 | (~e->vex_register & 15) << 3 | e->is_long << 2 | e->prefix;
    } else {
        if (e->prefix) *at++ = (uint8_t[]){0, 0x66, 0xf3, 0xf2}[e->prefix];
        if (e->is_wide) *at++ = 0x48;
        *at++ = 0x0f;
        if (e->map != MAP_0F) *at++ = e->map == MAP_0F38 ? 0x38 : 0x3a;
    }
    int reg = form.reg >= GPR_IN ? GENERAL : e->reg & 7;
    *at++ = e->opcode;
    *at++ = reg << 3 | (e->has_memory ? STATE : 0xc0 | (form.rm >= GPR_IN ? GENERAL : e->rm));
    if (e->has_immediate) *at = e->immediate;
    uint64_t word;
    return memcpy(&word, bytes, sizeof word), word;
}

trial trial_prepare(const struct encoding *encoding, struct form form) {
    uint64_t code = assemble(encoding, form);
    uint8_t *cell = table_pointer(&cells, code);
    if (cell) return cell;
    if (!buffer) {
        buffer =
            mmap(NULL, BUFFER_SIZE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        memset(must_have(buffer == MAP_FAILED ? NULL : buffer), RET, BUFFER_SIZE);
    }
    if (used == BUFFER_SIZE) table_deinit(&cells), used = 0;
    cell = memcpy(buffer + used, &code, sizeof code);
    used += CELL_SIZE;
    table_set(&cells, code, (uintptr_t)cell);
    return cell;
}

const void *trial_recovery(const void *code) {
    return buffer && (uintptr_t)code - (uintptr_t)buffer < BUFFER_SIZE ? buffer + BUFFER_SIZE - 1 : NULL;
}

#if defined(__x86_64__)
_Static_assert(offsetof(struct trial_state, memory) == 160 && offsetof(struct trial_state, flags) == 224,
               "the offsets in the code below");
void try_with_xmm(uint8_t *memory, trial), try_with_ymm(uint8_t *memory, trial);

#define EACH_VECTOR(move) ".irp n, 0, 1, 2, 3, 4; " move "; .endr\n"
#define TRY(name, move, vector, afterwards)                                                                  \
    name ": mov %rsi, %r8\n" EACH_VECTOR(                                                                    \
        move " 32*\\n-160(%rdi), %" vector                                                                   \
             "\\n") "mov 32(%rdi), %rsi; mov 40(%rdi), %rax; mov 48(%rdi), %rdx; call *%r8\n"                \
                    "mov %rsi, 32(%rdi); mov %rcx, 56(%rdi); pushfq; popq 64(%rdi)\n" EACH_VECTOR(           \
                        move " %" vector "\\n, 32*\\n-160(%rdi)") afterwards "ret\n"

/* clang-format off */
__asm__(".pushsection .text\n"
        TRY("try_with_xmm", "movaps", "xmm", "")
        TRY("try_with_ymm", "vmovaps", "ymm", "vzeroupper\n")
        ".popsection");
/* clang-format on */

void trial_run(trial instruction, struct trial_state *states, int count) {
    enum { ALL_EXCEPTIONS_MASKED = 0x1f80 };
    uint32_t saved = __builtin_ia32_stmxcsr();
    if (~saved & ALL_EXCEPTIONS_MASKED) __builtin_ia32_ldmxcsr(saved | ALL_EXCEPTIONS_MASKED);
    bool is_vex = *(const uint8_t *)instruction == LONG_VEX;
    for (int i = 0; i < count; i++) (is_vex ? try_with_ymm : try_with_xmm)(states[i].memory, instruction);
    if (__builtin_ia32_stmxcsr() != saved) __builtin_ia32_ldmxcsr(saved);
}
#else
void trial_run(trial instruction, struct trial_state *states, int count) {
    (void)instruction, (void)states, (void)count;
}
#endif
