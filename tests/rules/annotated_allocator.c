// An allocator that declares its objects may keep a canary behind each. Its users may not reach that.
// build: gcc -O0
#include "../cases/case.h"
#include <valgrind/valgrind.h>
static _Alignas(16) char room[256];
OPAQUE char *pool_get(size_t size) {
    char *object = room + 16;
    KEEP(&object);
    VALGRIND_MALLOCLIKE_BLOCK(object, size, 0, 0);
    object[size] = 'C';
    return object;
}
int main(void) {
    char *text = pool_get(8);
    text[BUG ? 8 : 7] = 0; // expect: out-of-bounds
}
