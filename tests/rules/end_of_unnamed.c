// The end of a literal that is no text is the start of a variable. Before a writable variable lies no literal.
// build: gcc -O0 -fno-toplevel-reorder
#include "../cases/case.h"
OPAQUE int sum_before(const char *end, long n) {
    int sum = 0;
    while (n--) sum += *--end; // expect: out-of-bounds
    return sum;
}
OPAQUE const char *end_of_literal(void) { return "fifteen bytes\1\2" + 16; }
const char next[4] = "abc";
int main(void) {
    printf("%d\n", sum_before(end_of_literal(), 16));
    if (BUG) sum_before(malloc(4), 1);
}
