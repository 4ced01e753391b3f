// Hashes, checksums and swaps take any memory and a length in bytes, and go through it in words.
#include "case.h"
static inline uint32_t word_at(const uint32_t *words, long index) { return words[index]; }
OPAQUE uint32_t hash(const void *key, long length) {
    const uint32_t *words = key;
    uint32_t result = 0;
    for (long i = 0; i < length / 4; i++) result = result * 31 + word_at(words, i);
    return result;
}
OPAQUE unsigned checksum(const uint16_t *halves, long length) {
    unsigned sum = 0;
    while (length > 1) {
        sum += *halves++;
        length -= 2;
    }
    return sum;
}
OPAQUE void exchange(void *one, void *other, size_t size) {
    long *left = one, *right = other;
    for (; size; size -= sizeof(long)) {
        long kept = *left;
        *left++ = *right;
        *right++ = kept;
    }
}
int main(void) {
    double weight = 1.5, height = 2;
    uint64_t id = 7;
    uint32_t address[4] = {1, 2, 3, 4}, mask[4] = {5};
    printf("%u %u\n", hash(&weight, hide(sizeof weight)), hash(&id, hide(sizeof id)));
    printf("%u\n", checksum((uint16_t *)address, hide(sizeof address)));
    exchange(&weight, &height, hide(sizeof weight));
    exchange(address, mask, hide(sizeof mask));
    printf("%g %u\n", weight, address[0]);
}
