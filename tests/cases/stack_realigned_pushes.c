// In a realigned frame, pushing arguments moves the stack pointer that the variables are reached from.
#include "case.h"
struct pair {
    long first, second;
};
OPAQUE long sum(long a, long b, long c, long d, long e, struct pair *f, long g, long h, const long *i, long n) {
    return a + b + c + d + e + f->first + f->second + g + h + i[n]; // expect: out-of-bounds
}
OPAQUE long tally(const short *items, long count) {
    long total = 0;
    for (const short *item = items + hide(0); item < items + count; item++) total += hide(*item);
    return total;
}
OPAQUE long outer(const long *rows, long count, const short *items, long last) {
    _Alignas(32) long few[5] = {1, 2, 3, 4, 5};
    struct pair pair = {6, 7};
    int odd[3] = {0};
    KEEP(odd);
    long total = sum(1, 2, 3, 4, 5, &pair, 8, 9, few, last);
    // The callee's frame begins at this one's stack pointer, and both keep the start of a walk.
    for (const long *row = rows + hide(0); count--; row++) total += tally(items, 3) + *row;
    return total + odd[1];
}
int main(void) {
    long *rows = calloc(4, sizeof *rows);
    short *items = calloc(3, sizeof *items);
    printf("%ld\n", outer(rows, hide(4), items, PICK(4, 5)));
    free(rows), free(items);
}
