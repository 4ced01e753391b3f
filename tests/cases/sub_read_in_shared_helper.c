// One helper is given a view of the struct, which is sound, and then too much of a member.
#include "case.h"
struct record {
    int id;
    unsigned char key[12];
    int age;
};
OPAQUE unsigned add_up(const unsigned char *bytes, long count) {
    unsigned sum = 0;
    for (long i = 0; i < count; i++) sum = sum * 3 + bytes[i]; // expect: subobject-overflow
    return sum;
}
int main(void) {
    static struct record record;
    printf("%u\n", add_up((unsigned char *)&record + 4, hide(16)));
    printf("%u\n", add_up(record.key, PICK(12, 14)));
}
