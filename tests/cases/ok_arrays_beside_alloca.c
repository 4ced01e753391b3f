// Several variable-length arrays and alloca blocks are made in a row, each of its own size.
#include "case.h"
#include <alloca.h>
OPAQUE void fill(void *room, size_t size) {
    memset(room, 1, size);
    KEEP(room);
}
OPAQUE void array_then_alloca(long n) {
    for (long i = 1; i < n; i++) {
        int numbers[i];
        char *text = alloca(i * 3 + 1);
        fill(text, i * 3 + 1), fill(numbers, sizeof numbers);
    }
}
OPAQUE void two_arrays(long n, long m) {
    char first[n], second[m];
    fill(first, n), fill(second, m);
}
OPAQUE void aligned_arrays(long n) {
    long double wide[n];
    _Alignas(16) char vector[n];
    _Alignas(64) char line[n];
    fill(wide, sizeof wide), fill(vector, n), fill(line, n);
}
int main(void) {
    array_then_alloca(hide(9));
    for (long n = 1; n < 40; n++) two_arrays(n, 41 - n), aligned_arrays(n);
}
