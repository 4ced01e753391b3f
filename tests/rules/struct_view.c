// Two calls pass the same address: one as a place in the struct, one as the member.
// build: gcc -O0
#include "../cases/case.h"
struct user {
    int id;
    char name[16];
    long visits;
};
OPAQUE void fill(char *bytes, long n) {
    for (long i = 0; i < n; i++) bytes[i] = 0; // expect: subobject-overflow
}
int main(void) {
    struct user *u = malloc(sizeof *u);
    fill((char *)u + 4, 22);
    fill(u->name, PICK(16, 22));
}
