// The mask keeps three bytes of a word, where the block has only two left.
#include "case.h"
OPAQUE uint32_t colour(const uint32_t *pixels, long index) {
    return pixels[index] & 0xffffff; // expect: out-of-bounds
}
int main(void) {
    for (long size = 8; size >= PICK(7, 6); size--) {
        char *bytes = calloc(size, 1);
        KEEP(colour(launder(bytes), 1));
        free(bytes);
    }
}
