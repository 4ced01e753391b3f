// An embedded file has no symbol of its own. Text inside it is no string literal, whatever points into it.
#include "case.h"
__asm__(".section .rodata\n.Lfile: .byte 1, 2\n.ascii \"name\\0\"\n.byte 3, 4, 0\n.Lindex: .byte 5, 6, 7\n"
        ".Lnote: .ascii \"note\\0\"\n.byte 1, 0\n.Lchecksum: .fill 32, 1, 2\n.text");
#define ADDRESS(label) ({ const char *at; __asm__("lea " label "(%%rip), %0" : "=r"(at)); at; })
OPAQUE int copy_and_sum(const char *from, size_t count) {
    char copy[32];
    int total = 0;
    memcpy(copy, from, count);
    while (count--) total += copy[count];
    return total;
}
int main(void) {
    printf("%d %d\n", *ADDRESS(".Lindex"), *ADDRESS(".Lchecksum"));
    printf("%d\n", copy_and_sum(ADDRESS(".Lfile") + hide(3), hide(24)));
    printf("%d\n", copy_and_sum(ADDRESS(".Lnote"), hide(24)));
}
