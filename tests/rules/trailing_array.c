// The last array grows into the room behind its struct. An earlier one does not.
// build: gcc -O0
#include "../cases/case.h"
struct text {
    int length;
    char tag[4], letters[4];
};
int main(void) {
    long n = hide(10);
    struct text *t = malloc(sizeof *t + n);
    t->letters[n] = 0;
    t->tag[PICK(3, 4)] = 0; // expect: subobject-overflow
}
