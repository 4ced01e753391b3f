// A short memcmp becomes integer arithmetic, even unoptimised, whatever the bytes hold.
#include "case.h"
OPAQUE int same_key(const void *one, const void *other) { return memcmp(one, other, 8) == 0; }
OPAQUE int is_unset(const void *value) { return !memcmp(value, "\xff\xff\xff\xff", 4); }
int main(void) {
    double first = 1.5, second = 2.5;
    float weight = 2;
    printf("%d %d\n", same_key(&first, &second), is_unset(&weight));
}
