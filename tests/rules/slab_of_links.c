// A slab of links hands its first cell out as a struct. A block with room for only that is no slab.
// build: gcc -O0
#include "../cases/case.h"
struct cell {
    struct cell *next;
};
struct colour {
    float red, green;
};
OPAQUE void paint(struct colour *c) {
    c->red = 1; // expect: type-confusion
}
int main(void) {
    struct cell *slab = malloc(PICK(1024, 8));
    slab->next = NULL;
    paint((struct colour *)slab);
}
