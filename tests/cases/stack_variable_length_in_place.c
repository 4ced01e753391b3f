// A variable-length array is indexed one too far by its own function, within its rounded room.
#include "case.h"
#include <alloca.h>
OPAQUE void side_by_side(long count) {
    char *text = alloca(count);
    int longer[count], shorter[count - 2];
    text[hide(10)] = longer[hide(10)] = shorter[hide(8)] = 1;
    KEEP(text);
    KEEP(longer);
    KEEP(shorter);
}
int main(void) {
    side_by_side(hide(11));
    int cells[hide(10)];
    cells[PICK(9, 10)] = 1; // expect: out-of-bounds
    KEEP(cells);
}
