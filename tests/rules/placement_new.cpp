// An object is rebuilt as another class. A pointer to the old class is then wrong.
// build: gcc -O0
#include "../cases/case.h"
#include <new>
struct Idle {
    long since, ticks;
    Idle() : since(1), ticks(2) {}
};
struct Busy {
    double load, peak;
    Busy() : load(1), peak(2) {}
};
OPAQUE long ticks_of(Idle *idle) {
    return idle->ticks; // expect: type-confusion
}
int main() {
    Idle *state = new Idle;
    state->~Idle();
    Busy *busy = new (state) Busy;
    printf("%g\n", busy->peak);
    if (BUG) ticks_of(state);
}
