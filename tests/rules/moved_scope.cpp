// A temporary takes the place of an array whose block has ended. Where nothing does, the array is dead.
// build: clang -O2
#include "../cases/case.h"
struct Totals {
    long each[8];
};
OPAQUE Totals make_totals() { return {{1, 2, 3}}; }
OPAQUE long first(const long *values) {
    return values[0]; // expect: use-after-scope
}
OPAQUE long reuse() {
    long sum = 0;
    {
        long early[8] = {4};
        sum += first(early);
    }
    return sum + first(make_totals().each);
}
OPAQUE long dangle(const long *kept) {
    const long *inner;
    {
        long early[8] = {4};
        inner = (const long *)launder(early);
    }
    return first(BUG ? inner : kept) + 1;
}
int main() {
    long outer = 1;
    printf("%ld\n", reuse() + dangle(&outer));
}
