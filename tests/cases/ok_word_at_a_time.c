// Bytes are scanned, hashed and copied by the word, without leaving their object.
#include "case.h"
#include <emmintrin.h>
typedef unsigned long __attribute__((may_alias)) word;
typedef uint32_t __attribute__((may_alias, aligned(1))) loose_half;
struct key {
    uint32_t address;
    uint16_t ports[2];
    char label[24];
};
OPAQUE size_t length_of(const char *text) {
    const char *at = text;
    for (; (uintptr_t)at % sizeof(word); at++)
        if (!*at) return at - text;
    const word *words = (const word *)at;
    while (!((*words - 0x0101010101010101) & ~*words & 0x8080808080808080)) words++;
    for (at = (const char *)words; *at;) at++;
    return at - text;
}
// The last load overlaps the one before it.
OPAQUE uint32_t hash(const void *data, size_t size) {
    const unsigned char *bytes = data;
    uint32_t state = *(const loose_half *)(bytes + size - 4);
    for (; size > 4; size -= 4, bytes += 4) state = state * 31 + *(const loose_half *)bytes;
    return state;
}
OPAQUE unsigned checksum(const void *data, int size) {
    unsigned sum = 0;
    for (const uint16_t __attribute__((may_alias)) *at = data; size > 1; size -= 2) sum += *at++;
    return sum;
}
OPAQUE void copy_unrolled(char *to, const char *from, int count) {
    int rounds = (count + 3) / 4;
    switch (count % 4) {
        do {
        case 0:
            *to++ = *from++;
        case 3:
            *to++ = *from++;
        case 2:
            *to++ = *from++;
        case 1:
            *to++ = *from++;
        } while (--rounds);
    }
}
OPAQUE int equal(const struct key *a, const struct key *b) {
    int same = 0xffff;
    for (int i = 0; i < hide(2); i++) {
        __m128i left = _mm_loadu_si128((const __m128i *)a + i),
                right = _mm_loadu_si128((const __m128i *)b + i);
        same &= _mm_movemask_epi8(_mm_cmpeq_epi8(left, right));
    }
    return same == 0xffff;
}
int main(void) {
    struct key key = {0x7f000001, {80, 443}, "a label of some length"}, *copy = malloc(sizeof *copy);
    copy->address = 0;
    copy_unrolled((char *)copy, (const char *)&key, sizeof key);
    printf("%zu %u %u %u %d\n", length_of(copy->label + 1), hash(copy, sizeof *copy), hash(key.label, 23),
           checksum(&key, sizeof key), equal(&key, copy));
    free(copy);
}
