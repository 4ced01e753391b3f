// A number's digits fill their block, and the C library reads on.
#include "case.h"
int main(void) {
    char *digits = calloc(PICK(4, 3), 1);
    memcpy(digits, "123", 3);
    printf("%ld\n", strtol(launder(digits), NULL, 10)); // expect: out-of-bounds
    free(digits);
}
