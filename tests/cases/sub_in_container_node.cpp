// The struct is the value in a map's node.
#include "case.h"
#include <map>
struct User {
    int id;
    char name[8];
    int is_admin;
};
OPAQUE void rename_user(User &user, const char *name) {
    strcpy(user.name, name); // expect: subobject-overflow
    KEEP(&user);
}
int main() {
    std::map<int, User> users;
    rename_user(users[(int)hide(1)], BUG ? "too long" : "short");
    puts(users.begin()->second.name);
}
