// An over-aligned variable makes the compiler reach the frame from the stack pointer.
#include "case.h"
struct state {
    uint64_t words[8];
    char block[64];
};
OPAQUE long eight(long a, long b, long c, long d, long e, long f, long g, const long *h) {
    return a + b + c + d + e + f + g + h[1];
}
OPAQUE long with_stack_arguments(long index) {
    _Alignas(64) long few[4] = {1, 2, 3, 4};
    int more[4] = {5, 6, 7, 8};
    KEEP(more);
    return eight(1, 2, 3, 4, 5, 6, more[index], few) + few[index];
}
OPAQUE long with_variable_length(long count) {
    _Alignas(32) long few[4] = {1, 2, 3, 4};
    char text[count];
    memset(text, 1, count);
    KEEP(few);
    KEEP(text);
    return few[count % 4] + text[count - 1];
}
OPAQUE long digest(const char *text, long length, long rounds, long seed) {
    _Alignas(64) struct state state = {0};
    int counts[4] = {0};
    volatile long spare[2] = {0};
    memcpy(state.block, text, length);
    for (long i = 0; i < rounds; i++) {
        counts[i] = state.block[i]; // expect: out-of-bounds
        KEEP(counts);
        KEEP(&state);
    }
    return counts[1] + seed + spare[1];
}
int main(void) {
    printf("%ld %ld\n", with_stack_arguments(hide(3)), with_variable_length(hide(7)));
    printf("%ld\n", digest("abcdef", hide(6), PICK(4, 5), 0));
}
