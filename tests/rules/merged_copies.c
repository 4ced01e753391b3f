// Neighbouring members are cleared by one call. A length that ends inside a member is no such merger.
// build: clang -O2
// options: --pedantic
#include "../cases/case.h"
struct file {
    long id;
    char name[400], path[400];
    long size;
};
OPAQUE void clear(struct file *s) {
    memset(s->name, 0, sizeof s->name);
    memset(s->path, 0, sizeof s->path);
    KEEP(s);
}
OPAQUE void clear_too_much(struct file *s) {
    memset(s->name, 0, 512); // expect: subobject-overflow
    KEEP(s);
}
int main(void) {
    static struct file file;
    clear(&file);
    if (BUG) clear_too_much(&file);
}
