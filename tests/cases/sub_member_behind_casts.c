// The casts on the way do not make a view of the struct out of a pointer to its member.
#include "case.h"
struct record {
    int id;
    char name[12];
    int age;
};
OPAQUE void copy(void *to, const void *from, long count) {
    volatile char *target = (char *)to;
    const char *source = (const char *)from;
    while (count--) *target++ = *source++; // expect: subobject-overflow
}
OPAQUE unsigned add_up(const unsigned char *bytes, long count) {
    unsigned sum = 0;
    while (count--) sum = sum * 3 + *bytes++;
    return sum;
}
int main(void) {
    struct record *record = calloc(1, sizeof *record);
    record->id = (int)hide(1);
    char *field = record->name;
    printf("%u\n", add_up((unsigned char *)record + 4, hide(16)));
    copy((char *)field, "sixteen letters.", PICK(12, 14));
    free(record);
}
