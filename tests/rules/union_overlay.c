// One member of a union is indexed into the room of the others. That ends with the object.
// build: gcc -O0
#include "../cases/case.h"
union value {
    struct {
        float scale;
        short half;
    } parts;
    long words[2];
};
OPAQUE void set(short *p, long i) {
    p[i] = 0; // expect: out-of-bounds
}
int main(void) {
    static union value u;
    set(&u.parts.half, PICK(5, 6));
}
