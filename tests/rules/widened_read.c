// Three floats are loaded as a vector of four. A read that lies wholly outside is no such load.
// build: clang -O2
#include "../cases/case.h"
typedef float triple __attribute__((ext_vector_type(3)));
OPAQUE void copy(triple *to, const triple *from, long index) {
    *to = from[index] * 2; // expect: out-of-bounds
}
int main(void) {
    triple twice, *point = calloc(3, sizeof(float));
    copy(&twice, point, PICK(0, 1));
}
