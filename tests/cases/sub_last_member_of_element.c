// A string runs from the last member of one element into the next element.
#include "case.h"
struct user {
    int id;
    char name[12];
};
int main(void) {
    struct user *users = calloc(4, sizeof *users);
    users[hide(0)].id = 1;
    KEEP(users);
    strcpy(users[hide(1)].name, launder(BUG ? "fourteen chars" : "eleven char")); // expect: subobject-overflow
    puts(users[1].name);
    free(users);
}
