// An arena is cleared from its start, which is also its first object's. A short overrun is that object's.
// build: gcc -O0
// options: --allocator pool_get
#include "../cases/case.h"
static char room[256];
static size_t used;
OPAQUE void *pool_get(size_t size) { return room + (used += size) - size; }
int main(void) {
    pool_get(8), pool_get(8);
    memset(room, 0, PICK(sizeof room, 9)); // expect: out-of-bounds
}
