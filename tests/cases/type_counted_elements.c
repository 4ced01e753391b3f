// A routine that counts elements, and not bytes, is handed an array of another type through a void *.
#include "case.h"
OPAQUE long total(const void *data, long count) {
    const int *values = data;
    long sum = 0;
    for (long i = 0; i < count; i++) sum += values[i]; // expect: type-confusion
    return sum;
}
int main(void) {
    static int counts[4] = {1, 2, 3, 4};
    static float shares[4] = {1, 2, 3, 4};
    printf("%ld\n", total(launder(BUG ? (void *)shares : (void *)counts), hide(3)));
}
