// One member of each element is reached by a stride. Another stride lands in other members.
// build: gcc -O0
#include "../cases/case.h"
struct vertex {
    int id;
    float texture[2];
    int colour;
};
OPAQUE float nth(const float *u, long i) {
    return u[i]; // expect: subobject-overflow
}
int main(void) {
    static struct vertex mesh[3];
    printf("%g\n", nth(&mesh[0].texture[0], PICK(2 * sizeof *mesh / sizeof(float), 7)));
}
