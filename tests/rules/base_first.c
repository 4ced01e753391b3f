// A block that was seen as its first member becomes the whole. It then stays that.
// build: gcc -O0
#include "../cases/case.h"
struct object {
    long references;
};
struct table {
    struct object head;
    long size;
};
struct number {
    struct object head;
    double value;
};
OPAQUE void resize(struct table *t) { t->size = 4; }
OPAQUE double value_of(struct number *n) {
    return n->value; // expect: type-confusion
}
int main(void) {
    struct object *o = malloc(sizeof(struct table));
    o->references = 1;
    resize((struct table *)o);
    if (BUG) value_of((struct number *)o);
}
