// The end of one member is the start of the next. Reaching back past the first still leaves it.
// build: gcc -O0
#include "../cases/case.h"
struct lists {
    long id;
    int a[4], b[4];
};
OPAQUE int before(int *end, long distance) {
    return end[-distance]; // expect: subobject-overflow
}
int main(void) {
    static struct lists s;
    printf("%d\n", before(s.a + 4, PICK(1, 5)));
}
