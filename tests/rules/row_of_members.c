// Members of one type are indexed from the first. The row ends where the type changes.
// build: gcc -O0
#include "../cases/case.h"
struct range {
    char *name;
    int low, high;
    float weight, bias;
};
OPAQUE int nth(const int *row, long i) {
    return row[i]; // expect: subobject-overflow
}
int main(void) {
    static struct range s;
    printf("%d\n", nth(&s.low, PICK(1, 2)));
}
