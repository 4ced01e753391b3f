/* Code that is written at run time, by every means that a JIT compiler has. */
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, ALL = PROT_READ | PROT_WRITE | PROT_EXEC };
typedef unsigned char byte;

static void write_function(byte *at, int result) {
    at[0] = 0xb8; /* mov $result, %eax; ret */
    memcpy(at + 1, &result, 4);
    at[5] = 0xc3;
}

static int call(byte *code) {
    int sum = 0;
    for (int i = 0; i < 3; i++) sum += ((int (*)(void))code)(); /* often enough to be cached and chained */
    return sum;
}

static byte *map(void *at, int prot) {
    return mmap(at, 2 * PAGE, prot, MAP_PRIVATE | MAP_ANONYMOUS | (at ? MAP_FIXED : 0), -1, 0);
}

int main(void) {
    byte *code = map(NULL, PROT_NONE);
    for (int round = 0; round < 4; round++) {
        if (round == 2) map(code, PROT_NONE);
        mprotect(code, PAGE, PROT_READ | PROT_WRITE);
        write_function(code, round);
        mprotect(code, PAGE, PROT_READ | PROT_EXEC);
        printf("never writable and executable: %d\n", call(code));
    }

    mprotect(code, 2 * PAGE, ALL);
    for (int round = 0; round < 4; round++) {
        write_function(code, 10 + round);
        write_function(code + PAGE - 3, 100000 << round);
        printf("in place: %d, across pages: %d\n", call(code), call(code + PAGE - 3));
    }

    __asm__ volatile("movd %1, %%xmm0; movd %%xmm0, 1(%0)" : : "r"(code), "r"(20) : "xmm0", "memory");
    printf("by a vector store: %d\n", call(code));
    __asm__ volatile("lock incl 1(%0)" : : "r"(code) : "memory");
    printf("by an atomic: %d\n", call(code));
    int ends[2];
    if (pipe(ends) || write(ends[1], "\x16", 1) != 1 || read(ends[0], code + 1, 1) != 1) return 1;
    printf("by the kernel: %d\n", call(code));

    memcpy(code + 64, "\xfe\x05\x01\x00\x00\x00", 6); /* incb the constant of the next instruction */
    write_function(code + 70, 30);
    printf("by its own block: %d\n", call(code + 64));
}
