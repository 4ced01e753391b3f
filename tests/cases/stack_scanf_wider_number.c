// scanf stores a long in an int that began as a constant.
#include "case.h"
int main(void) {
    int before = 0, count = 0, after = 0;
    KEEP(&before);
    KEEP(&after);
    sscanf("5", BUG ? "%ld" : "%d", &count); // expect: out-of-bounds
    printf("%d\n", count);
}
