// realloc trimmed the records, and the old count is written out.
#include "case.h"
struct record {
    int key;
    float score;
};
OPAQUE void save(const struct record *records, size_t count, FILE *out) {
    if (fwrite(records, sizeof *records, count, out) != count) exit(1); // expect: out-of-bounds
}
int main(void) {
    struct record *records = calloc(12, sizeof *records);
    for (int i = 0; i < 12; i++) records[i].key = i;
    records = realloc(records, hide(11) * sizeof *records);
    FILE *out = fopen("/dev/null", "w");
    save(records, PICK(11, 12), out);
    fclose(out);
    free(records);
}
