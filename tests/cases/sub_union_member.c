// An array in a union runs past the union.
#include "case.h"
struct v {
    int tag;
    union {
        char s[8];
        int i[2];
    } u;
    int after;
};
OPAQUE void set(struct v *v, int k) {
    v->u.i[k] = 1; // expect: subobject-overflow
}
int main(void) {
    struct v *v = calloc(1, sizeof *v);
    set(v, PICK(1, 2));
    KEEP(v);
}
