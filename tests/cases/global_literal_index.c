// A literal is indexed too far. Another is indexed from a number that the compiler may fold into its address.
#include "case.h"
OPAQUE int digit(int value) {
    return "0123456789abcdef"[value & 31]; // expect: out-of-bounds
}
OPAQUE int grade(long points) { return "FEDCBA"[points - 7]; }
int main(void) {
    printf("a digit and a grade, and enough text to land in: %c %c\n", digit(PICK(15, 27)), grade(hide(12)));
}
