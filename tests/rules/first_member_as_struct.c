// A struct is indexed as words of its first member's type. A later member is held to itself.
// build: gcc -O0
#include "../cases/case.h"
struct key {
    int kind;
    short port[2];
    int zone;
    float load, peak;
};
OPAQUE int nth(const int *words, long i) {
    return words[i]; // expect: subobject-overflow
}
int main(void) {
    static struct key k;
    printf("%d\n", nth((int *)&k, 3));
    nth(&k.zone, PICK(0, 1));
}
