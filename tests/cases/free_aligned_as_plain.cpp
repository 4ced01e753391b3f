// An over-aligned object is released by the operator delete that takes no alignment.
#include "case.h"
#include <new>
struct alignas(64) Counter {
    long hits = 0;
};
int main() {
    Counter *counter = new Counter;
    printf("%d\n", int(uintptr_t(launder(counter)) % 64));
    if (BUG)
        operator delete(launder(counter)); // expect: mismatched-free
    else
        delete counter;
    KEEP(0);
}
