// One array is reached through another's pointer and the distance between them, which saves a register.
// The address must still lie in a live block.
// build: gcc -O2
#include "../cases/case.h"
OPAQUE void copy(char *to, const char *from, long n) {
    // What an optimiser makes of `to[i] = from[i]`. The xor keeps this one from undoing it.
    for (long i = 0; i < n; i++)
        *(char *)(from + i + ((to - from) ^ hide(0))) = from[i]; // expect: out-of-bounds
}
int main(void) {
    char *from = calloc(9, 1), *to = malloc(8);
    copy(to, from, PICK(8, 9));
}
