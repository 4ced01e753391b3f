// A reader that is kept in a struct passes over another struct's bytes, and so through its member arrays.
#include "case.h"
struct record {
    int id;
    char name[8];
    long uses;
    char tag[4];
    short flags;
};
struct reader {
    const unsigned char *at;
};
OPAQUE int next(struct reader *reader) { return *reader->at++; }
OPAQUE void skip(struct reader *reader, long count) { reader->at += count; }
OPAQUE int sum(const void *start, long skipped, long count) {
    struct reader reader = {start};
    int total = 0;
    skip(&reader, skipped), skip(&reader, 0);
    while (count--) total += next(&reader);
    return total;
}
int main(void) {
    struct record one, *many = calloc(3, sizeof *many);
    memset(&one, 1, sizeof one);
    many->id = 1;
    for (int skipped = 0; skipped < 6; skipped++)
        printf("%d %d\n", sum(&one, skipped, 17), sum(many, skipped, 50));
}
