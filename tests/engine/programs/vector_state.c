/* The ymm registers across signals, threads, page faults and XSAVE. */
#define _GNU_SOURCE
#include <immintrin.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

enum { XMM = 160, DESCRIPTION = 464, HEADER = 512, UPPER = 576, AREA = 832, PAGE = 4096 };
#define EACH(move) ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15; " move "; .endr;"
#define LOAD EACH("vmovdqu 32*\\n(%[in]), %%ymm\\n")
#define STORE EACH("vmovdqu %%ymm\\n, 32*\\n(%[out])")

typedef struct { uint8_t bytes[16][32]; } vectors;

static vectors pattern(int seed) {
    vectors result;
    for (int i = 0; i < 512; i++) result.bytes[i / 32][i % 32] = seed + i * 7 + i / 32;
    return result;
}

static void show(const char *label, const void *data, size_t size) {
    uint32_t hash = 0;
    for (size_t i = 0; i < size; i++) hash = hash * 31 + ((const uint8_t *)data)[i];
    printf("%s %x\n", label, hash);
}

/* This file is built without AVX, so the compiler keeps nothing in an upper half. */
#define CLOBBERS "memory", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", \
                 "xmm10", "xmm11", "xmm12", "xmm13", "xmm14", "xmm15"

static vectors across_call(vectors in, long number, long first, long second) {
    vectors out;
    __asm__ volatile(LOAD "syscall;" STORE : "+a"(number) : [in] "r"(&in), [out] "r"(&out), "D"(first), "S"(second)
                     : "rcx", "r11", CLOBBERS);
    return out;
}

static enum { KEEP, EDIT, DROP_AVX, PLAIN_IMAGE, NO_IMAGE } mode;

static void handle(int number, siginfo_t *info, void *argument) {
    ucontext_t *context = argument;
    uint8_t *area = (uint8_t *)context->uc_mcontext.fpregs;
    vectors own, other = pattern(99);
    __asm__ volatile(STORE LOAD : : [in] "r"(&other), [out] "r"(&own) : CLOBBERS);
    show("on entry", own.bytes[9] + 16, 16);
    printf("flags %lx, magic %.4s\n", context->uc_flags, area + DESCRIPTION);
    show("in the frame", area + UPPER, AREA - UPPER);
    if (mode == EDIT) area[UPPER + 40] ^= 1, area[XMM + 3] ^= 1;
    if (mode == DROP_AVX) area[HEADER] &= ~4;
    if (mode == PLAIN_IMAGE) area[DESCRIPTION] = 0;
    if (mode == NO_IMAGE) context->uc_mcontext.fpregs = NULL;
}

static void *keep_vectors(void *seed) {
    vectors in = pattern((long)seed), out;
    for (int i = 0; i < 50; i++)
        if (out = across_call(in, SYS_sched_yield, 0, 0), memcmp(&in, &out, sizeof in)) return "lost at a call";
    long count = 30000000;
    __asm__ volatile(LOAD "1: dec %0; jnz 1b;" STORE : "+r"(count) : [in] "r"(&in), [out] "r"(&out) : CLOBBERS);
    return memcmp(&in, &out, sizeof in) ? "lost when preempted" : "kept";
}

static sigjmp_buf recovery;
static void recover(int number) { siglongjmp(recovery, 1); }
#define TRY(label, action) (sigsetjmp(recovery, 1) ? puts(label " faults") : (action, puts(label " passes")))

static void restore(uint8_t *area, int states) {
    vectors in = pattern(5), out;
    __asm__ volatile(LOAD "xrstor (%[area]);" STORE : : [in] "r"(&in), [out] "r"(&out), [area] "r"(area),
                     "a"(states), "d"(0) : CLOBBERS);
    show("restored", &out, sizeof out);
    printf("mxcsr %x\n", _mm_getcsr());
    _mm_setcsr(0x1f80);
}

static void save_and_restore(void) {
    static _Alignas(64) uint8_t area[AREA + 64];
    vectors in = pattern(3);
    for (int saved = 0; saved < 8; saved++) {
        memset(area, 0, sizeof area);
        _mm_setcsr(0x7f80);
        __asm__ volatile(LOAD "xsave (%[area])" : : [in] "r"(&in), [area] "r"(area), "a"(saved), "d"(0) : CLOBBERS);
        _mm_setcsr(0x1f80);
        show("saved", area + XMM, 256), show("and", area + UPPER, sizeof area - UPPER), show("and", area + 24, 4);
        printf("holds %d\n", area[HEADER] & 6);
        for (int restored = 0; restored < 8; restored++) restore(area, restored);
    }
    TRY("misaligned", restore(area + 16, 7));
    TRY("reserved byte", (area[HEADER + 16] = 1, restore(area, 7)));
    TRY("reserved state", (area[HEADER + 16] = 0, area[HEADER + 7] = 0x80, restore(area, 7)));
    TRY("reserved mxcsr", (area[HEADER + 7] = 0, area[27] = 1, restore(area, 7)));
}

static uint8_t *pages;
static void open_page(int number, siginfo_t *info, void *context) {
    printf("fault in page %ld\n", ((uint8_t *)info->si_addr - pages) / PAGE);
    mprotect(pages + PAGE, PAGE, PROT_READ | PROT_WRITE);
}

__attribute__((target("avx2"))) static void lanes_at_a_page_end(void) {
    int *last = (int *)(pages + PAGE) - 3;
    __m256i counting = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    for (volatile int count = 3; count <= 4; count++) {
        __m256i mask = _mm256_cmpgt_epi32(_mm256_set1_epi32(count), counting), results[2];
        mprotect(pages + PAGE, PAGE, PROT_NONE), _mm256_maskstore_epi32(last, mask, ~counting);
        mprotect(pages + PAGE, PAGE, PROT_NONE), results[0] = _mm256_maskload_epi32(last, mask);
        mprotect(pages + PAGE, PAGE, PROT_NONE);
        results[1] = _mm256_mask_i32gather_epi32(counting, last, counting, mask, 4);
        show("lanes", results, sizeof results);
    }
}

int main(void) {
    sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = handle, .sa_flags = SA_SIGINFO}, NULL);
    for (mode = KEEP; mode <= NO_IMAGE; mode++) {
        vectors out = across_call(pattern(1), SYS_kill, getpid(), SIGUSR1);
        show("after the signal", &out, sizeof out);
    }
    pthread_t threads[3];
    for (long i = 0; i < 3; i++) pthread_create(&threads[i], NULL, keep_vectors, (void *)i);
    for (int i = 0; i < 3; i++) {
        void *verdict;
        pthread_join(threads[i], &verdict), puts(verdict);
    }
    signal(SIGSEGV, recover);
    save_and_restore();
    pages = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = open_page, .sa_flags = SA_SIGINFO}, NULL);
    lanes_at_a_page_end();
}
