// A hash counts bytes and reads words. A loop that counts elements has been given the wrong array.
// build: gcc -O0
#include "../cases/case.h"
OPAQUE unsigned hash_of(const void *key, size_t length) {
    const unsigned *words = key;
    unsigned hash = 0;
    for (; length >= 4; length -= 4) hash = hash * 31 + *words++;
    return hash;
}
OPAQUE unsigned sum(const void *items, size_t count) {
    const unsigned *words = items;
    unsigned total = 0;
    for (; count; count--) total += *words++; // expect: type-confusion
    return total;
}
int main(void) {
    float weights[4] = {1, 2, 3, 4};
    printf("%u\n", hash_of(weights, sizeof weights));
    if (BUG) sum(weights, 4);
}
