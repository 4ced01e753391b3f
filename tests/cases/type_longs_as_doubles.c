// A local array of longs is summed as doubles. A large one that is written as doubles is room for them.
#include "case.h"
OPAQUE double total(const double *values, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) sum += values[i]; // expect: type-confusion
    return sum;
}
OPAQUE void fill(double *values, int count) {
    for (int i = 0; i < count; i++) values[i] = i;
}
static long room[64];
int main(void) {
    long counts[4] = {1, 2, 3, 4};
    KEEP(counts);
    fill(launder(room), hide(8));
    printf("%g\n", total(launder(BUG ? counts : room), hide(4)));
}
