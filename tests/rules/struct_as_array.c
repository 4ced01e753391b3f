// Structs of floats are walked as floats. The walk must still end with the last of them.
// build: gcc -O0
// options: --disable-rule first-member-as-struct
#include "../cases/case.h"
struct point {
    float x, y, z;
};
struct shape {
    struct point p[4];
    int colour;
};
OPAQUE float sum(const float *values, long count) {
    float total = 0;
    for (const float *end = values + count; values < end;) total += *values++; // expect: subobject-overflow
    return total;
}
int main(void) {
    static struct shape shape;
    printf("%g\n", sum(&shape.p[0].x, PICK(12, 13)));
}
