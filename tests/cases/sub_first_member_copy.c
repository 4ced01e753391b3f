// A length from outside overruns the buffer that a struct begins with.
#include "case.h"
struct user {
    char name[8];
    int is_admin;
};
OPAQUE void rename_user(struct user *user, const char *name, size_t length) {
    memcpy(user->name, name, length); // expect: subobject-overflow
    KEEP(user);
}
int main(void) {
    struct user user = {0};
    rename_user(&user, "a very long name", PICK(8, 12));
}
