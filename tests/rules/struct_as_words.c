// A struct's first bytes are read as an integer. Read as a float, they are confused.
// build: gcc -O0
#include "../cases/case.h"
struct key {
    short low, high;
    char *name;
};
OPAQUE int as_word(int *word) { return word[0]; }
OPAQUE float as_float(float *number) {
    return number[0]; // expect: type-confusion
}
int main(void) {
    struct key key = {1, 2};
    printf("%d\n", as_word((int *)&key));
    if (BUG) as_float((float *)&key);
}
