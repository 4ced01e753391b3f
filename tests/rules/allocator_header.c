// An allocator's other functions read the header before an object. Nothing else may write it.
// build: gcc -O0
// options: --allocator pool_get
#include "../cases/case.h"
static _Alignas(16) char room[256];
static size_t used;
OPAQUE void *pool_get(size_t size) {
    memcpy(room + used, &size, sizeof size);
    used += sizeof size + size;
    return room + used - size;
}
OPAQUE size_t pool_size(void *p) { return ((size_t *)p)[-1]; }
int main(void) {
    size_t *counts = pool_get(16);
    printf("%zu\n", pool_size(counts));
    counts[PICK(0, -1)] = 1; // expect: out-of-bounds
}
