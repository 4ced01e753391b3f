// A hash reads the aligned word that holds a key's last bytes, and masks off what is not the key's.
#include "case.h"
OPAQUE uint32_t hash(const void *key, size_t length) {
    const uint32_t *words = key;
    uint32_t state = 17;
    for (; length >= 4; length -= 4) state = state * 33 + *words++;
    switch (length) {
    case 3: return state + (words[0] & 0xffffff);
    case 2: return state + (words[0] & 0xffff);
    case 1: return state + (words[0] & 0xff);
    }
    return state;
}
int main(void) {
    for (size_t length = 1; length < 12; length++) {
        char *key = malloc(length);
        memset(key, 'k', length);
        printf("%u\n", hash(key, length));
        free(key);
    }
}
