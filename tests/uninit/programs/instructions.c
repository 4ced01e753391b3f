/* Runs each instruction of the table `cases` on seeded states of which some bits are unset, and again with other
 * values in those bits. For each trial it prints the words of the result in which a bit varies though it is
 * called set, or in which nothing has yet varied though a bit is called unset, or which then does.
 * tracking.py answers pread and pwrite. */
#define _GNU_SOURCE
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { RBX = 3, RSP = 4, RSI = 6, RDI = 7, R13 = 13, GUESSES = 12 };
/* In words: the registers, memory, the vectors, two numbers whose comparison gives the flags, and then a byte
 * for each condition. */
enum { MEMORY = 16, VECTORS = 32, COMPARED = 96, CONDITIONS = 98, WORDS = 100 };

struct {
    uint64_t words[WORDS], unset[WORDS];
} __attribute__((aligned(64))) state;

#define WRITE_UNSET_BITS() pread(-1, state.words, sizeof state.words, 0)
#define READ_UNSET_BITS() pwrite(-1, state.words, sizeof state.words, 0)

extern void (*const cases[])(void);

void run(void (*code)(void));
__asm__(".macro each_register move\n"
        "  n = 0\n"
        "  .irp r, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15\n"
        "    .if n != 4; \\move \\r, (state+8*n); .endif; n = n + 1\n"
        "  .endr\n"
        "  .irp v, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"
        "    \\move\\()_vector \\v, (state+256+32*\\v)\n"
        "  .endr\n"
        ".endm\n"
        ".macro load r, at; mov \\at, %\\r; .endm\n"
        ".macro store r, at; mov %\\r, \\at; .endm\n"
#ifdef WITH_AVX
        ".macro load_vector v, at; vmovdqu \\at, %ymm\\v; .endm\n"
        ".macro store_vector v, at; vmovdqu %ymm\\v, \\at; .endm\n"
#else
        ".macro load_vector v, at; movdqu \\at, %xmm\\v; .endm\n"
        ".macro store_vector v, at; movdqu %xmm\\v, \\at; .endm\n"
#endif
        ".text\n"
        "run: .irp r, rbx, rbp, r12, r13, r14, r15, rdi; push %\\r; .endr\n"
        "  mov state+768, %rax; cmp state+776, %rax; each_register load\n"
        "  call *(%rsp)\n"
        "  n = 0; .irp c, o, b, e, be, s, p, l, le; set\\c state+784+n; n = n + 1; .endr\n"
        "  each_register store; cld; fninit\n"
        "  .irp r, rdi, r15, r14, r13, r12, rbp, rbx; pop %\\r; .endr; ret\n");

static uint64_t seed;

static uint64_t next(void) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return seed ^ seed >> 29;
}

static uint64_t some_value(void) {
    uint64_t choice = next() >> 8, value = next();
    return (uint64_t[]){value, value >> choice / 8 % 64, 0, -1, value & next(), value << choice / 8 % 64,
                        0x4000000040000000 | (value & 0x01ffffff01ffffff), choice / 8 % 4}[choice % 8];
}

static uint64_t some_mask(void) {
    uint64_t choice = next() >> 8, bit = choice / 16 % 64;
    uint64_t masks[] = {-1, 1ul << bit, 0xfful << (bit & 56), -1ul << bit, -1ul << 32, -1ul << 8, next() & next()};
    return choice % 16 < 7 ? masks[choice % 16] : 0;
}

static struct start {
    uint64_t values[WORDS], masks[WORDS];
} starts[256];

static void randomise(struct start *start) {
    for (int i = 0; i < CONDITIONS; i++) start->values[i] = some_value(), start->masks[i] = some_mask();
    start->values[RBX] = start->values[RSI] = (uintptr_t)&state.words[MEMORY + 4];
    start->values[RDI] = start->values[R13] = (uintptr_t)&state.words[MEMORY + 8];
    start->masks[RSP] = start->masks[RBX] = start->masks[RSI] = start->masks[RDI] = start->masks[R13] = 0;
}

static sigjmp_buf recovery;
static void recover(int number) { siglongjmp(recovery, number); }

static void try(int number, int trial) {
    const struct start *start = &starts[(number * 37 + trial) % 256];
    static uint64_t unset[WORDS], first[WORDS], varied[WORDS], ever_varied[WORDS], was_doubted[WORDS];
    static int last_number = -1;
    if (number != last_number) memset(ever_varied, 0, sizeof ever_varied), memset(was_doubted, 0, sizeof was_doubted);
    last_number = number;
    memcpy(state.words, start->values, sizeof state.words);
    memcpy(state.unset, start->masks, sizeof state.unset);
    WRITE_UNSET_BITS();
    run(cases[number]);
    READ_UNSET_BITS();
    memcpy(unset, state.unset, sizeof unset);
    memset(varied, 0, sizeof varied);
    for (int guess = 0; guess < GUESSES; guess++) {
        for (int i = 0; i < WORDS; i++) state.words[i] = start->values[i] ^ ((guess < 2 ? -guess : next()) & start->masks[i]);
        run(cases[number]);
        if (!guess) memcpy(first, state.words, sizeof first);
        for (int i = 0; i < WORDS; i++) varied[i] |= state.words[i] ^ first[i];
    }
    printf("%d %d", number, trial);
    for (int i = 0; i < WORDS; i++)
        if (varied[i] & ~unset[i] || (unset[i] && !varied[i] && !ever_varied[i]) || (varied[i] && was_doubted[i]))
            printf(" %d:%lx:%lx", i, unset[i], varied[i]);
    puts("");
    for (int i = 0; i < WORDS; i++) ever_varied[i] |= varied[i], was_doubted[i] = !ever_varied[i] && (was_doubted[i] || unset[i]);
}

int main(void) {
    static int number, trial;
    for (int i = 0; i < 256; i++) randomise(&starts[i]);
    struct sigaction action = {.sa_handler = recover, .sa_flags = SA_NODEFER};
    sigaction(SIGILL, &action, 0), sigaction(SIGSEGV, &action, 0), sigaction(SIGFPE, &action, 0);
    for (; cases[number]; number++)
        for (trial = 0; trial < TRIALS; trial++) {
            int caught = sigsetjmp(recovery, 0);
            if (caught == SIGILL) break;
            if (caught) __asm__ volatile("cld; fninit"); else try(number, trial);
        }
}
