// A trailing array is not flexible in an inner struct.
#include "case.h"
struct in {
    int n;
    int v[3];
};
struct out {
    struct in in;
    int after[4];
};
OPAQUE void set(struct in *p, int i) {
    p->v[i] = 1; // expect: subobject-overflow
}
int main(void) {
    struct out o = {0};
    set(&o.in, PICK(2, 4));
    KEEP(&o);
}
