// Two branches make objects of different classes, and share the stores of their inlined constructors.
#include "case.h"
struct File {
    virtual long write() = 0;
};
OPAQUE void wrap(File **file, long *count, long kind) {
    struct Data : File {
        long *count;
        File *inner;
        Data(long *count, File *inner) : count(count), inner(inner) {}
        long write() override { return ++*count; }
    };
    struct Index : File {
        long *count;
        File *inner;
        Index(long *count, File *inner) : count(count), inner(inner) {}
        long write() override { return *count += 2; }
    };
    if (hide(kind) == 0)
        *file = new Data(count, *file);
    else if (hide(kind) == 1)
        *file = new Index(count, *file);
    puts("wrapped");
}
int main() {
    long count = 0;
    for (long kind = 0; kind < 2; kind++) {
        File *file = nullptr;
        wrap(&file, &count, kind);
        printf("%ld\n", file->write());
    }
}
