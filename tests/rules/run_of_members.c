// A struct is cleared from one member to its end. A length that stops inside a member is an overflow.
// build: gcc -O0
#include "../cases/case.h"
struct user {
    int id;
    char name[12];
    long uses, score;
};
int main(void) {
    struct user *s = malloc(sizeof *s);
    memset(s->name, 0, hide(sizeof *s - offsetof(struct user, name) - BUG)); // expect: subobject-overflow
}
