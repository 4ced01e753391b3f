// Two structs differ early on, but agree on one member's name, place and type. They agree on no other.
// build: gcc -O0
#include "../cases/case.h"
struct any {
    short a, b;
    char tag, flags;
};
struct boot {
    int size;
    char tag, drive;
};
OPAQUE int tag_of(struct any *any) { return any->tag; }
OPAQUE int flags_of(struct any *any) {
    return any->flags; // expect: type-confusion
}
int main(void) {
    struct boot boot = {512, 7};
    printf("%d\n", tag_of((struct any *)&boot));
    if (BUG) flags_of((struct any *)&boot);
}
