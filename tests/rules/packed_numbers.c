// A vector's lanes are read as numbers of another type. They still end where the vector does.
// build: gcc -O0
#include "../cases/case.h"
typedef long long wide __attribute__((vector_size(16)));
OPAQUE int lane(const int *lanes, int index) {
    return lanes[index]; // expect: out-of-bounds
}
int main(void) {
    wide sums = {1, 2};
    printf("%d\n", lane((int *)&sums, BUG ? 4 : 2));
}
