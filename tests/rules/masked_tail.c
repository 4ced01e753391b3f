// The word that holds a key's last bytes is read whole. The mask must drop every byte outside the key.
// build: gcc -O0
#include "../cases/case.h"
OPAQUE unsigned last_three(const unsigned *words) {
    return words[0] & 0xffffff; // expect: out-of-bounds
}
int main(void) { printf("%u\n", last_three(calloc(PICK(3, 2), 1))); }
