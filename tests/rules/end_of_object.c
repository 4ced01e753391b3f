// The end of one array is the start of the next. Reaching back past the first is still out of bounds.
// build: gcc -O0 -fno-toplevel-reorder
#include "../cases/case.h"
int a[4] = {1, 2, 3, 4}, b[4] = {5, 6, 7, 8};
OPAQUE int before(int *end, long distance) {
    return end[-distance]; // expect: out-of-bounds
}
int main(void) { printf("%d\n", before(launder(a + 4), PICK(1, 5))); }
