/* Library calls are held to the variable or the member that their buffer is in. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct user { int id; char name[8]; char role[8]; int level; };
static char global[8];

static char *dangling(void) {
    char text[512] = "gone", *volatile result = text;
    return result;
}

int main(int argc, char **argv) {
    char before[32], local[8], after[32];
    struct user *user = calloc(1, sizeof *user), copy;
    size_t nine = 8 + argc;
    user->id = 1;
    memcpy(&copy, user, sizeof copy);
    memset(user, 0, sizeof *user);
    strcpy(user->name, "1234567");
    strcpy(user->name, "12345678"); // subobject-overflow
    memcpy(copy.name, "123456789", nine); // subobject-overflow
    sprintf(user->role, "%d", 12345678); // subobject-overflow
    read(0, user->name, nine); // subobject-overflow
    strncpy(local, "a", nine); // out-of-bounds
    snprintf(global, nine, "%d", 123456789); // out-of-bounds
    nine = strlen(dangling()); // use-after-return
    free(user);
    printf("%s\n", user->name); // use-after-free
}
