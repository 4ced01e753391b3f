// Functions of different types have the same code, which a compiler or linker may keep only once.
#include "case.h"
struct Source {
    virtual ~Source() {}
    virtual long value() = 0;
};
struct Count : Source {
    long count = 1;
    long value() override { return count; }
};
struct Text : Source {
    const char *text = nullptr;
    long value() override { return (long)text; }
};
struct Size : Source {
    long size = 3;
    long value() override { return size; }
};
OPAQUE Source *make(long kind) {
    if (kind == 0) return new Count;
    if (kind == 1) return new Text;
    return new Size;
}
int main() {
    for (long kind = 0; kind < hide(3); kind++) {
        Source *source = make(kind);
        printf("%ld\n", source->value());
        delete source;
    }
}
