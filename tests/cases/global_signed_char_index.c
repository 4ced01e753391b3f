// A table in a function's static storage is indexed by a char that may be negative.
#include "case.h"
long lines[40] = {1};
OPAQUE int count_letters(const char *text) {
    static int seen[128] = {1};
    int most = 0;
    for (; *text; text++) {
        int count = ++seen[*text]; // expect: out-of-bounds
        if (count > most) most = count;
    }
    return most;
}
int main(void) {
    KEEP(lines);
    printf("%d\n", count_letters(BUG ? "gr\xfcn" : "green"));
}
