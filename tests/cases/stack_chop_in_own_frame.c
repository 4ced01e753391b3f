// The last character of an empty line is cut off, by an address that the compiler puts in the array before.
#include "case.h"
int main(void) {
    char before[32] = "b", line[32], after[32] = "a";
    strcpy(line, launder(BUG ? "" : "text\n"));
    KEEP(line);
    line[strlen(line) - 1] = 0; // expect: out-of-bounds
    before[hide(31)] = after[hide(31)] = 0;
    printf("%s %s %s\n", before, line, after);
}
