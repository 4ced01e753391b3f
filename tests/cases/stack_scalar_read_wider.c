// A short is read as an int.
#include "case.h"
int main(void) {
    short count = hide(3);
    KEEP(&count);
    short *same = &count;
    printf("%d\n", *same);
    if (BUG) printf("%d\n", *(int *)&count & 1); // expect: out-of-bounds
}
