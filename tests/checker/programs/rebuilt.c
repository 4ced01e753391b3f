/* test_rebuilds.py builds this with each of its macros in turn. Most edits change no instruction of the function
 * whose checks they change. */
#include <stdio.h>
#include <stdlib.h>

#define APART __attribute__((noinline))

struct inner {
#ifdef SHORTER_MEMBER
    int before, cells[2], after[2];
#else
    int before, cells[4];
#endif
};
struct middle { struct inner *inner; };
#ifdef SHORTER_POINTEE
struct unread { char text[8]; };
#else
struct unread { char text[32]; };
#endif
struct outer { struct middle *middle; };

#ifdef LONGER_GLOBAL
int table[9], from_one[17];
#else
int table[8], from_one[16];
#endif
static __thread int own[4];
struct outer *chain;

#ifdef OTHER_RESULT
APART struct middle *make(void) { return calloc(1, 32); }
#else
APART struct inner *make(void) { return calloc(1, 32); }
#endif

APART int edited(int i) {
#ifdef TRACED
    static int calls[1200];
    if (i < 0) abort();
    printf("call %d of a function whose new text moves the other strings\n", calls[i]++);
#endif
    return i + 1;
}

APART int far_member(struct outer *outer, long i) { return outer->middle->inner->cells[i]; }
APART int from_global(long i) { return table[i]; }
/* gcc refers to the place before the array. */
APART int counted_from_one(long last) {
    int sum = 0;
    for (long i = 1; i <= last; i++) sum += from_one[i - 1] * labs(rand() - i);
    return sum;
}
APART int through_global(long i) { return chain->middle->inner->before + own[i]; }
APART char *passed_on(struct unread *unread) { return (char *)unread + 16; }
APART long from_result(void) { return *(long *)make(); }

APART int with_local(long i) {
#ifdef OTHER_LOCAL
    volatile unsigned cells[8] = {0};
#else
    volatile int cells[8] = {0};
#endif
    return cells[i];
}

__attribute__((cold, noinline)) void complain(int value) { printf("odd: %d\n", value); }

APART int with_cold_part(struct middle *middle, int *cells, long i) {
    struct inner *inner = middle->inner;
    if (inner->before < 0) complain(cells[i + 1]), complain(inner->cells[i]), exit(cells[2]);
    return cells[i] + inner->cells[1];
}

#ifdef TRACED
#define CHANCE "1"
#else
#define CHANCE "2"
#endif

APART long with_table(int kind, long *first, long *second) {
    /* Other data follows a table, and a word of it happens to lead into the function. */
    __asm__ volatile("1: lea 2f(%%rip), %%rax; .pushsection .rodata; .align 4;"
                     "2: .long 1b - 2b, 1 << 24, 2 << 24, 3 << 24, 4 << 24, 1b - 2b + " CHANCE "; .popsection" ::: "rax");
    switch (kind) {
#ifdef OTHER_CASES
    case 1: first = second;
    case 0: return first[1] + puts("a");
#else
    case 0: first = second;
    case 1: return first[1] + puts("a");
#endif
    case 2: return second[2] * 3;
    case 3: return first[3] - kind;
    case 4: return second[4] ^ 9;
    case 5: return first[5] << 2;
    }
    return 0;
}

int main(int argc, char **argv) {
    struct inner inner = {0};
    struct middle middle = {&inner};
    struct outer outer = {&middle};
    chain = &outer;
    return far_member(&outer, argc + 1) + from_global(argc) + through_global(argc) + with_local(argc);
}
