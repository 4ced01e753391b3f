// Placement new put another class in the block, and the old pointer is still used.
#include "case.h"
#include <new>
struct Connecting {
    const char *host;
    int attempts;
    OPAQUE Connecting() : host("db"), attempts(1) {}
};
struct Connected {
    double since;
    float latency;
    OPAQUE Connected() : since(2), latency(3) {}
};
OPAQUE int attempts(const Connecting *state) {
    return state->attempts; // expect: type-confusion
}
int main() {
    void *room = operator new(sizeof(Connecting));
    Connecting *state = new (room) Connecting;
    if (BUG) new (room) Connected;
    printf("%d\n", attempts(state));
    operator delete(room);
}
