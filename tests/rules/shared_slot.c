// Two blocks' arrays have one place, and one call ends both blocks. A call of a block's own is held to its array.
// build: gcc -Os
#include "../cases/case.h"
OPAQUE void clear(char *bytes, long count) {
    memset(bytes, 0, count); // expect: out-of-bounds
    KEEP(bytes);
}
OPAQUE void prepare(long which) { KEEP(which); }
OPAQUE void either(long is_small, long count) {
    if (!is_small) {
        char large[80];
        hide(2);
        clear(large, count);
    } else {
        char small[40];
        prepare(1);
        clear(small, count);
    }
}
OPAQUE void both(long count) {
    {
        char small[40];
        clear(small, count);
    }
    {
        char large[80];
        clear(large, 80);
    }
}
int main(void) {
    either(1, 40);
    either(0, 80);
    both(PICK(40, 41));
}
