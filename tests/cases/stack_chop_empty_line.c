// The last character of an empty line is cut off, where another array ends. End pointers stay sound.
#include "case.h"
OPAQUE void chop(char *line) {
    line[strlen(line) - 1] = 0; // expect: out-of-bounds
}
OPAQUE int last_or_length(const char *at, const char *end) { return at < end ? (int)strlen(at) : at[hide(-1)]; }
int main(void) {
    char before[32] = "b", line[32], after[32] = "a";
    printf("%d %d\n", last_or_length(before + 32, before + 32), last_or_length(after + 32, after + 32));
    strcpy(line, launder(BUG ? "" : "text\n"));
    chop(line);
    puts(line);
}
