// Marks and declares at random, and compares each byte's state with a plain model.
#include "pools.h"

enum { SIZE = 2048, STEPS = 400 };
static char is_forbidden[SIZE];

int main(void) {
    volatile char *room = pages(SIZE);
    char bits;
    long expected = 0;
    srand(1);
    for (int step = 0; step < STEPS; step++) {
        size_t at = rand() % SIZE, size = 1 + rand() % (step % 16 ? 70 : 700), action = rand() % 4;
        if (size > SIZE - at) size = SIZE - at;
        if (action == 0) VALGRIND_MAKE_MEM_NOACCESS(room + at, size);
        if (action == 1) VALGRIND_MAKE_MEM_DEFINED(room + at, size);
        if (action >= 2) VALGRIND_MALLOCLIKE_BLOCK(room + at, size, 0, 1);
        if (action >= 2) VALGRIND_FREELIKE_BLOCK(room + at, 0);
        if (action == 3) VALGRIND_MAKE_MEM_DEFINED(room + at, size);
        memset(is_forbidden + at, action % 2 == 0, size);
        for (size_t i = 0; i < SIZE; i++) {
            if ((VALGRIND_GET_VBITS(room + i, &bits, 1) == 3) != is_forbidden[i]) abort();
            if (i % 64 == step % 64) room[i] = 0, expected += is_forbidden[i];
        }
        if (VALGRIND_COUNT_ERRORS != expected) abort();
    }
    printf("%ld\n", expected);
}
