// Floats are summed as ints. A vectorised loop divides its count, and is no hash for that.
#include "case.h"
OPAQUE long total(const int *values, int count) {
    long sum = 0;
    for (int i = 0; i < count; i++) sum += values[i]; // expect: type-confusion
    return sum;
}
int whole[8] = {1};
float fractions[8] = {1};
int main(void) { KEEP(total(BUG ? (int *)fractions : whole, hide(8))); }
