// With stack clash protection, an array of several pages is made a page at a time.
// Old versions of gcc also keep room for arguments below it.
#include "case.h"
#include <alloca.h>
OPAQUE long last(long a, long b, long c, long d, long e, long f, long g, long h, long i, long j, long k) {
    return a + b + c + d + e + f + g + h + i + j + k;
}
OPAQUE void set(volatile char *bytes, long count) {
    for (long i = 0; i < count; i++) bytes[i] = 1;
}
OPAQUE void number(volatile int *numbers, long count) {
    for (long i = 0; i < count; i++) numbers[i] = (int)i; // expect: out-of-bounds
}
OPAQUE long fill(long count, long limit) {
    long fixed[1024];
    volatile int numbers[count];
    volatile char *more = alloca(count);
    KEEP(fixed);
    set(more, count);
    number(numbers, limit);
    return last(1, 2, 3, 4, 5, 6, 7, 8, 9, numbers[count - 1], more[count - 1]);
}
int main(void) {
    for (long count = 1018; count < 1030; count++) printf("%ld\n", fill(count, count));
    printf("%ld %ld\n", fill(hide(7), hide(7)), fill(hide(5000), PICK(5000, 5001)));
}
