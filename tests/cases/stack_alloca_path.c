// A path joined in an alloca block has no room for its last part.
#include "case.h"
#include <alloca.h>
OPAQUE void show_path(const char *folder, const char *name, size_t room) {
    char *path = alloca(room);
    strcpy(path, folder);
    KEEP(path);
    strcat(path, name); // expect: out-of-bounds
    KEEP(path);
    exit(puts("joined") < 0); // the overflow may have reached the return address
}
int main(void) {
    // The name is longer than the padding that compilers add to a block.
    const char *folder = "/var/spool/", *name = "a-file-name-that-is-much-longer-than-the-folder.txt";
    show_path(folder, name, strlen(folder) + PICK(strlen(name), 0) + 1);
}
