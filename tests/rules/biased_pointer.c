// An array that counts from 1 is kept as a pointer into its neighbour. A walk off the end is no such thing.
// build: gcc -O0 -fno-toplevel-reorder
#include "../cases/case.h"
int other[4] = {1}, table[4] = {2}, *from_one = table - 1;
OPAQUE int sum(const int *values, long first, long last) {
    int total = 0;
    for (long i = first; i <= last; i++) total += values[i]; // expect: out-of-bounds
    return total;
}
int main(void) {
    printf("%d\n", sum(from_one, 1, 4));
    sum(other, 0, PICK(3, 4));
}
