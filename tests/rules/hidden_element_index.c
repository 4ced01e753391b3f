// The two indexes are added up before the access, which then seems to index the first row's tag.
// build: gcc -O2
// options: --disable-rule struct-view
#include "../cases/case.h"
struct row {
    int id;
    char tag[4];
    float weight, bias;
};
OPAQUE int letter(struct row *rows, long i, long j) {
    long both = hide(i * sizeof *rows + j); // as when the sum is kept across a call
    return *((char *)rows + offsetof(struct row, tag) + both);
}
OPAQUE int first_letter(struct row *rows, long j) {
    return rows->tag[j]; // expect: subobject-overflow
}
int main(void) {
    struct row *rows = calloc(3, sizeof *rows);
    printf("%d\n", letter(rows, 2, 1) + first_letter(rows, PICK(3, 4)));
}
