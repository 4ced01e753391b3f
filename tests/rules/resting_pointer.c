// An instruction pointer rests one before its code. Two before, it reads what is no code.
// build: gcc -O0
#include "../cases/case.h"
struct code {
    float speed, size;
    unsigned short units[4];
};
OPAQUE int next(const unsigned short *pc) {
    return pc[1]; // expect: type-confusion
}
int main(void) {
    static struct code code = {1, 2, {7, 8}};
    printf("%d\n", next(code.units - PICK(1, 2)));
}
