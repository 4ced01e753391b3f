// Part of one struct is copied to the same place in another. From anywhere else it overflows the member.
// build: gcc -O0
#include "../cases/case.h"
struct record {
    int id;
    char name[12];
    long uses, score;
};
int main(void) {
    static const char input[32];
    struct record *to = malloc(sizeof *to), *from = calloc(1, sizeof *from);
    long n = hide(15);
    memcpy(&to->name, &from->name, n);
    if (BUG) memcpy(&to->name, input, n); // expect: subobject-overflow
}
