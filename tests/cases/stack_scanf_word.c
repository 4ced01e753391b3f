// sscanf's %s has no width.
#include "case.h"
OPAQUE int parse(const char *line) {
    char before[32] = "", verb[8], after[32] = "";
    int amount = 0;
    KEEP(before);
    KEEP(after);
    if (sscanf(line, "%s %d", verb, &amount) != 2) return -1; // expect: out-of-bounds
    return amount + verb[0];
}
int main(void) { printf("%d\n", parse(BUG ? "withdrawal 20" : "deposit 20")); }
