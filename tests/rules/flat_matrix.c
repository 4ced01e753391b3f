// A matrix is walked as one row. The walk must still end with the matrix.
// build: gcc -O0
#include "../cases/case.h"
struct model {
    double m[3][3];
    long steps;
};
OPAQUE double sum(const double *values, long count) {
    double total = 0;
    for (long i = 0; i < count; i++) total += values[i]; // expect: subobject-overflow
    return total;
}
int main(void) {
    static struct model model;
    printf("%g\n", sum(&model.m[0][0], PICK(9, 10)));
}
