// An object is rebuilt in place as another class. Its old pointer is still good as a `void *`.
#include "case.h"
#include <new>
struct State {
    virtual long next() = 0;
};
struct Idle : State {
    long waited = 0;
    long next() override { return ++waited; }
};
struct Busy : State {
    double load = 2;
    long next() override { return load; }
};
OPAQUE void start(void *room) { new (room) Busy; }
OPAQUE long step(void *room) { return static_cast<State *>(room)->next(); }
int main() {
    Idle *idle = new Idle;
    start(idle);
    printf("%ld\n", step(idle));
    operator delete(idle);
}
