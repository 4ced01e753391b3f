/* Runs each instruction of the table `cases` on seeded states, and prints a hash of the results.
 * With a case's number as argument it prints that case's states in full. */
#define _GNU_SOURCE
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RBX = 3, RSP = 4, RSI = 6, RDI = 7, R13 = 13, STATUS_FLAGS = 0x8d5 };

struct state {
    uint64_t registers[16], flags, padding;
    struct {
        uint16_t control, status, tags, opcode;
        uint64_t last_addresses[2];
        uint32_t mxcsr, mxcsr_mask;
        uint64_t st[8][2], xmm[32], reserved[12];
    } fpu;
    uint64_t memory[16], upper_halves[32];
} __attribute__((aligned(64))) state;

extern const struct {
    void (*code)(void);
    uint64_t defined_flags, trials;
} cases[];

void run(void (*code)(void));
__asm__(".macro each_register move\n"
        "  n = 0\n"
        "  .irp r, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15\n"
        "    .if n != 4; \\move \\r, (state+8*n); .endif; n = n + 1\n"
        "  .endr\n"
        ".endm\n"
        ".macro load r, at; mov \\at, %\\r; .endm\n"
        ".macro store r, at; mov %\\r, \\at; .endm\n"
        ".macro each_half move\n"
#ifdef WITH_AVX
        "  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15; \\move \\n, (state+784+16*\\n); .endr\n"
#endif
        ".endm\n"
        ".macro load_half n, at; vinsertf128 $1, \\at, %ymm\\n, %ymm\\n; .endm\n"
        ".macro store_half n, at; vextractf128 $1, %ymm\\n, \\at; .endm\n"
        ".text\n"
        "run: .irp r, rbx, rbp, r12, r13, r14, r15, rdi; push %\\r; .endr\n"
        "  fxrstor64 state+144; each_half load_half; push state+128; popfq; each_register load\n"
        "  call *(%rsp)\n"
        "  each_register store; pushfq; pop state+128; fxsave64 state+144; each_half store_half\n"
        "  cld; fninit; movl $0x1f80, (%rsp); ldmxcsr (%rsp)\n"
        "  .irp r, rdi, r15, r14, r13, r12, rbp, rbx; pop %\\r; .endr; ret\n");

static uint64_t seed;

static uint64_t next(void) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return seed ^ seed >> 29;
}

/* Edge cases as integers, as a double, and as two floats. */
static uint64_t interesting(void) {
    static const uint64_t edges[] = {
        0, 1, 0x7f, 0x80, 0xff, 0x7fff, 0x8000, 0x7fffffff, 0x80000000, 0xffffffff, -1, -2, INT64_MAX, INT64_MIN,
        0x3ff0000000000000, 0xc004000000000000, 0x7ff0000000000000, 0x7ff8000000000001, 0xfff0000000000002,
        0x000fffffffffffff, 0x0010000000000000, 0x7fefffffffffffff, 0x41dfffffffe00000, 0x43e0000000000000,
        0x3f8000007f800000, 0x7fc00001ff800002, 0x007fffff40200000, 0x4f0000007f7fffff, 0x6162630061626364,
    };
    uint64_t choice = next() >> 8, value = next();
    return choice % 4 == 0 ? value : choice % 4 == 1 ? value >> choice / 4 % 64 : edges[choice / 4 % 29];
}

static void randomise(struct state *to) {
    static const uint16_t exponents[] = {0, 0x3ffe, 0x3fff, 0x4001, 0xbfff, 0xc010, 0x403e, 0x7fff};
    for (int i = 0; i < 16; i++) to->registers[i] = interesting(), to->memory[i] = interesting();
    to->registers[RSP] = 0;
    to->registers[RBX] = to->registers[RSI] = (uintptr_t)&state.memory[4];
    to->registers[RDI] = to->registers[R13] = (uintptr_t)&state.memory[8];
    to->flags = next() & STATUS_FLAGS;
    to->fpu.control = next() % 2 ? 0x37f : 0x27f | (next() & 0xc00);
    to->fpu.status = 2 << 11, to->fpu.tags = 0xfc;
    to->fpu.mxcsr = next() % 2 ? 0x1f80 : 0x1f80 | (next() & 0xe040);
    for (int i = 0; i < 8; i++) {
        to->fpu.st[i][1] = exponents[next() >> 8 & 7];
        to->fpu.st[i][0] = interesting() | (uint64_t)(to->fpu.st[i][1] != 0) << 63;
    }
    for (int i = 0; i < 32; i++) to->fpu.xmm[i] = interesting(), to->upper_halves[i] = interesting();
}

static sigjmp_buf recovery;
static void recover(int number) { siglongjmp(recovery, number); }

static void show(const char *label) {
    printf("%s", label);
    for (size_t i = 0; i < sizeof state / 8; i++) printf(" %zu=%lx", i, ((uint64_t *)&state)[i]);
    puts("");
}

int main(int count, char **arguments) {
    static struct state starts[256];
    static uint64_t hash, trial, faults;
    static int number;
    for (int i = 0; i < 256; i++) randomise(&starts[i]);
    struct sigaction action = {.sa_handler = recover, .sa_flags = SA_NODEFER};
    sigaction(SIGILL, &action, 0), sigaction(SIGSEGV, &action, 0), sigaction(SIGFPE, &action, 0);
    for (; cases[number].code; number++) {
        if (count > 1 && number != atoi(arguments[1])) continue;
        for (trial = hash = faults = 0; trial < cases[number].trials && faults < 8; trial++) {
            state = starts[(number * 37 + trial) % 256];
            if (count > 1) show("before");
            int caught = sigsetjmp(recovery, 0);
            if (caught == SIGILL) break;
            if (!caught) run(cases[number].code);
            faults += caught != 0;
            state.flags &= cases[number].defined_flags;
            state.fpu.opcode = state.fpu.last_addresses[0] = state.fpu.last_addresses[1] = state.fpu.mxcsr_mask = 0;
            if (count > 1) show(caught ? strsignal(caught) : "after");
            for (size_t i = 0; i < sizeof state / 8; i++)
                hash = ((hash << 7 | hash >> 57) ^ ((uint64_t *)&state)[i] ^ caught) * 0x9e3779b97f4a7c15u;
        }
        printf(trial ? "%lx\n" : "invalid\n", hash);
    }
}
