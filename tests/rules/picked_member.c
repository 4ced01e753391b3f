// A choice between two members becomes an index into the first.
// build: clang -O2
#include "../cases/case.h"
struct pair {
    long id, a[2], b;
};
OPAQUE long pick(struct pair *s, int c) { return *(c ? &s->b : &s->a[1]); }
OPAQUE long element(struct pair *s, long i) {
    return s->a[i]; // expect: subobject-overflow
}
int main(void) {
    struct pair *s = calloc(1, sizeof *s);
    printf("%ld\n", pick(s, hide(1)) + element(s, PICK(1, 2)));
}
