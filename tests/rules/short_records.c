// A table's records lack their struct's last members. A pointer just inside the first is no record.
// build: gcc -O0
#include "../cases/case.h"
struct entry {
    short mode, owner;
    int size, blocks[4], version;
};
OPAQUE int size_of(const struct entry *entry) {
    return entry->size; // expect: type-confusion
}
int main(void) {
    long record_size = offsetof(struct entry, version);
    struct entry *table = calloc(8, record_size);
    printf("%d\n", size_of((struct entry *)((char *)table + PICK(record_size, 2))));
}
