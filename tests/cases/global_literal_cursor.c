// A reader keeps its cursor in a struct, and runs off a string literal into the next.
#include "case.h"
struct reader {
    const char *at;
};
OPAQUE int take(struct reader *r) {
    return *r->at++; // expect: out-of-bounds
}
int main(void) {
    struct reader text = {"key"}, list = {"one\0two\0three\0"};
    long sum = 0;
    for (long i = hide(15); i > 0; i--) sum += take(&list);
    for (long i = PICK(4, 20); i > 0; i--) sum += take(&text);
    printf("the sum of the characters that were taken is %ld\n", sum);
}
