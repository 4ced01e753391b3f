// A table's records have the size that its file says, which here is less than the newest version of the struct.
#include "case.h"
struct entry {
    uint16_t mode, owner;
    uint32_t size, blocks[4];
    uint16_t extra_size, checksum;
    uint32_t version;
};
OPAQUE unsigned size_of(const struct entry *entry) { return entry->size + entry->mode; }
int main(void) {
    long stride = hide(offsetof(struct entry, extra_size));
    struct entry *table = calloc(8, stride);
    unsigned total = 0;
    for (long i = 0; i < 8; i++) total += size_of((struct entry *)((char *)table + i * stride));
    printf("%u\n", total);
    free(table);
}
