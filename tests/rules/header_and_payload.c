// Floats follow a header in its block. The header itself is no float.
// build: gcc -O0
#include "../cases/case.h"
struct header {
    long count, flags;
};
OPAQUE void clear(float *data) {
    data[0] = 0; // expect: type-confusion
}
int main(void) {
    struct header *h = malloc(sizeof *h + 5 * sizeof(float));
    h->count = 5;
    clear(BUG ? (float *)h : (float *)(h + 1));
}
