// A cursor into the old block is moved by the distance to the new. Unmoved, it is stale.
// build: gcc -O0
#include "../cases/case.h"
OPAQUE int at(char *cursor, long distance) {
    return cursor[distance]; // expect: use-after-free
}
int main(void) {
    char *block = calloc(16, 1), *cursor = block + 4, *grown = realloc(block, 4096);
    printf("%d\n", at(cursor, BUG ? 0 : grown - block));
}
