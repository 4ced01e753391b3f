// An index counts down from the array's size, so that only its first value is wrong.
#include "case.h"
int main(void) {
    int before[8], cells[8], after[8];
    KEEP(before);
    KEEP(after);
    for (long i = PICK(7, 8); i >= 0; i = hide(i - 1)) cells[i] = 0; // expect: out-of-bounds
    KEEP(cells);
}
