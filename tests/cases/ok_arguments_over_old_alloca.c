// Arguments are put on the stack where an earlier call of the same function had a block from alloca.
#include "case.h"
#include <alloca.h>
struct wide {
    long words[8];
};
OPAQUE long ends(struct wide wide) { return wide.words[0] + wide.words[7]; }
OPAQUE long work(long first, long second) {
    struct wide wide = {{first, 0, 0, 0, 0, 0, 0, second}};
    KEEP(alloca(first));
    if (second) KEEP(alloca(second));
    return ends(wide);
}
int main(void) {
    long total = 0;
    for (long size = 16; size < 128; size += 16) total += work(hide(128), hide(512)), total += work(hide(size), hide(0));
    printf("%ld\n", total);
}
