// A struct is filled piece by piece, so a piece may start in one member and end in another.
// build: gcc -O0
#include "../cases/case.h"
struct record {
    int id;
    char name[12];
    long visits, score;
};
struct reader {
    char *at;
};
static const char input[64];
OPAQUE void take(struct reader *reader, long n) {
    memcpy(reader->at, input, n); // expect: subobject-overflow
    reader->at += n;
}
int main(void) {
    struct record *r = malloc(sizeof *r);
    struct reader reader = {(char *)r};
    for (int i = 0; i < 5; i++) take(&reader, 6);
    reader.at = r->name;
    take(&reader, PICK(12, 14));
}
