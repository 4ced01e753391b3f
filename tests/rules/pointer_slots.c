// A node's pointers are indexed from the first, as a garbage collector does. An array of them has its bounds.
// build: gcc -O0
#include "../cases/case.h"
struct node {
    long tag;
    void *left;
    long size;
    void *right;
    float weight;
    void *children[2];
    double cost, limit;
};
OPAQUE void *slot(void **slots, long i) {
    return slots[i]; // expect: subobject-overflow
}
int main(void) {
    static struct node n;
    printf("%p\n", slot(&n.left, 2));
    slot(n.children, PICK(1, 2));
}
