// A caller's buffer is overrun by the one instruction that a compiler may make of memset.
#include "case.h"
OPAQUE void clear(char *bytes, size_t count) {
    __asm__ volatile("rep stosb" : "+D"(bytes), "+c"(count) : "a"(0) : "memory"); // expect: out-of-bounds
}
OPAQUE void copy_down(char *to, const char *from, size_t count) {
    to += count - 1, from += count - 1;
    __asm__ volatile("std; rep movsb; cld" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
}
int main(void) {
    char before[48] = "b", text[48] = "t", after[48] = "a";
    copy_down(after, before, sizeof after);
    clear(text, PICK(48, 50));
    KEEP(text);
    puts(after);
}
