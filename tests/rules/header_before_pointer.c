// A count is kept just before the numbers, and read by a cast. It must still lie in their object.
// build: gcc -O0
#include "../cases/case.h"
struct counted {
    int count;
    float samples[4];
};
OPAQUE int count_of(float *samples) {
    return ((int *)samples)[-1]; // expect: out-of-bounds
}
int main(void) {
    struct counted *all = calloc(1, sizeof *all);
    printf("%d\n", count_of(BUG ? malloc(16) : all->samples));
}
