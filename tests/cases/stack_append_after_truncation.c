// snprintf returns the length that it wanted, and the next call starts that far into the buffer.
#include "case.h"
int main(void) {
    char before[32] = "b", line[16], after[32] = "a";
    KEEP(before);
    KEEP(after);
    int used = snprintf(line, sizeof line, "%s", (char *)launder(BUG ? "twenty characters ok" : "short"));
    snprintf(line + used, sizeof line - used, "!"); // expect: out-of-bounds
    puts(line);
    snprintf(line + hide(16), hide(0), "nothing is written");
}
