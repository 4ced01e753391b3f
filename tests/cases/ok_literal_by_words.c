// A literal is searched for its end by aligned words, of which the last may reach past it.
#include "case.h"
OPAQUE long length_by_words(const char *text) {
    const char *at = text;
    for (; (uintptr_t)at % 4; at++)
        if (!*at) return at - text;
    for (;; at += 4) {
        uint32_t word = *(const uint32_t *)at;
        if ((word - 0x01010101) & ~word & 0x80808080) break;
    }
    return at - text + strlen(at);
}
int main(void) {
    const char *texts[] = {"five1", "seven12", "six123", "eight123", "a longer text to end the list with", "and one more"};
    for (int i = 0; i < 4; i++) printf("%ld\n", length_by_words(launder((char *)texts[i])));
    KEEP(texts);
}
