// A block is put on a free list by writing a link over it. Reading a link from it is confusion.
// build: gcc -O0
#include "../cases/case.h"
struct particle {
    double x, y;
};
struct spare {
    struct spare *next;
} *spares;
OPAQUE void give_back(struct spare *s) { s->next = spares, spares = s; }
OPAQUE struct spare *after(struct spare *s) {
    return s->next; // expect: type-confusion
}
int main(void) {
    struct particle *particle = malloc(sizeof *particle);
    particle->x = 1;
    if (BUG) after((struct spare *)particle);
    give_back((struct spare *)particle);
}
