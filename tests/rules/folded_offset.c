// The constant part of an index is added to the member's offset, which then names the array before it.
// build: gcc -O2
#include "../cases/case.h"
struct lists {
    int a[4], b[4];
};
OPAQUE int from_b(struct lists *s, long i) { return s->b[i - 4]; }
OPAQUE int from_a(struct lists *s, long i) {
    return s->a[i]; // expect: subobject-overflow
}
int main(void) {
    struct lists *s = calloc(1, sizeof *s);
    printf("%d\n", from_b(s, hide(5)));
    printf("%d\n", from_a(s, PICK(3, 5)));
}
